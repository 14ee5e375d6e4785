// The hard registers: their names, their roles, and what each can hold.

#include "toml.h"

namespace rtlssa {

static bool holds_class(unsigned reg, enum mode_class wanted, long least_size = 0) {
  for (int index = 0; index < NUM_MACHINE_MODES; ++index) {
    machine_mode mode = machine_mode(index);
    if (GET_MODE_CLASS(mode) == wanted && size_of(mode) >= least_size && can_hold(reg, mode))
      return true;
  }
  return false;
}

static unsigned flags_reg() {
  if (targetm.flags_regnum != INVALID_REGNUM) return targetm.flags_regnum;
  unsigned first, second;
  if (targetm.fixed_condition_code_regs(&first, &second) && holds_class(first, MODE_CC))
    return first;
  return INVALID_REGNUM;
}

static bool is_general(unsigned reg) {
  return TEST_HARD_REG_BIT(reg_class_contents[GENERAL_REGS], reg) || reg == STACK_POINTER_REGNUM ||
         reg == FRAME_POINTER_REGNUM || reg == ARG_POINTER_REGNUM;
}

// The registers that are kept for floats. Many others can hold one, as PowerPC's link register can.
static Regs float_regs() {
  Regs regs = regs_where([](unsigned reg) { return holds_class(reg, MODE_VECTOR_FLOAT, 16); });
  auto passes_floats = [](unsigned reg) {
    bool passes = FUNCTION_ARG_REGNO_P(reg) || targetm.calls.function_value_regno_p(reg);
    return passes && holds_class(reg, MODE_FLOAT);
  };
  for (int index = 0; index < N_REG_CLASSES; ++index) {
    Regs members = regs_in(reg_class_contents[index]);
    if (std::none_of(members.begin(), members.end(), is_general) &&
        std::any_of(members.begin(), members.end(), passes_floats))
      regs.insert(regs.end(), members.begin(), members.end());
  }
  return regs;
}

static std::string kind_of(unsigned reg, const Regs &floats) {
  if (reg == flags_reg()) return "flags";
  if (is_general(reg)) return "general";
  if (REGNO_REG_CLASS(reg) == NO_REGS) return "other";
  if (contains(floats, reg)) return "float";
  if (holds_class(reg, MODE_CC) && !holds_class(reg, MODE_FLOAT)) return "flags";
  return "other";
}

// Where a function finds its return address, if the port says.
static rtx return_address() {
#ifdef INCOMING_RETURN_ADDR_RTX
  return INCOMING_RETURN_ADDR_RTX;
#else
  return NULL_RTX;
#endif
}

static unsigned number_of(rtx reg) { return reg && REG_P(reg) ? REGNO(reg) : INVALID_REGNUM; }

static unsigned static_chain() {
#ifndef STATIC_CHAIN_REGNUM
  // That hook would report that the port has no nested functions.
  if (targetm.calls.static_chain == default_static_chain) return INVALID_REGNUM;
#endif
  tree type = build_function_type_list(void_type_node, NULL_TREE);
  return number_of(targetm.calls.static_chain(type, true));
}

// A tuple of vectors, as `V2x8QI` is, takes a register for each however short they are.
static bool is_tuple(machine_mode mode) {
  const char *name = GET_MODE_NAME(mode);
  return name[0] == 'V' && ISDIGIT(name[1]) && name[2] == 'x';
}

// The bytes of `reg`, if those alone say how many registers each of `modes` takes; otherwise zero.
static long width_of(unsigned reg, const Modes &modes) {
  Modes sized;
  for (machine_mode mode : modes)
    if (GET_MODE_CLASS(mode) != MODE_CC && !is_tuple(mode)) sized.push_back(mode);
  for (long width : {long(UNITS_PER_WORD), 1L, 2L, 4L, 8L, 16L}) {
    auto fits = [&](machine_mode mode) {
      return long(reg_count(reg, mode)) == CEIL(size_of(mode), width);
    };
    if (std::all_of(sized.begin(), sized.end(), fits)) return width;
  }
  return 0;
}

static std::string names_of(const Modes &modes) {
  std::string names;
  for (machine_mode mode : modes) add_word(names, GET_MODE_NAME(mode));
  return names;
}

static bool can_hold_whole(unsigned reg, machine_mode mode) {
  return can_hold(reg, mode) && reg + reg_count(reg, mode) <= FIRST_PSEUDO_REGISTER;
}

// Modes that cannot change to the same ones share an entry, and so do classes that agree on it.
static void write_forbidden_changes(Toml &toml) {
  std::map<std::pair<Modes, Modes>, Regs> entries;
  const Modes modes = all_modes();
  // The hook sees only the class of a register, and there are many pairs of modes to ask about.
  for (int index = 0; index < N_REG_CLASSES; ++index) {
    Regs regs = regs_where([&](unsigned reg) { return REGNO_REG_CLASS(reg) == index; });
    Modes held;
    for (machine_mode mode : modes) {
      auto holds = [&](unsigned reg) { return can_hold_whole(reg, mode); };
      if (std::any_of(regs.begin(), regs.end(), holds)) held.push_back(mode);
    }
    std::map<Modes, Modes> sources;
    for (machine_mode from : held) {
      Modes forbidden;
      for (machine_mode to : held)
        if (!can_change_mode(regs[0], from, to)) forbidden.push_back(to);
      if (!forbidden.empty()) sources[forbidden].push_back(from);
    }
    for (const auto &change : sources) {
      Regs &shared = entries[{change.second, change.first}];
      shared.insert(shared.end(), regs.begin(), regs.end());
      std::sort(shared.begin(), shared.end());
    }
  }
  for (const auto &entry : entries) {
    toml.header("[[registers.cannot_change]]");
    toml.regs("regs", entry.second);
    toml.text("from", names_of(entry.first.first));
    toml.text("to", names_of(entry.first.second));
  }
}

static void write_groups(Toml &toml) {
  const Modes modes = all_modes();
  const Regs floats = float_regs();
  std::vector<std::string> facts;
  Modes last_held;
  for (unsigned reg = 0; reg < FIRST_PSEUDO_REGISTER; ++reg) {
    Modes held;
    for (machine_mode mode : modes)
      if (can_hold_whole(reg, mode)) held.push_back(mode);
    std::string kind = kind_of(reg, floats);
    // Most registers are like the one before, and the plugin exports a machine in each compilation.
    auto counts_alike = [&](machine_mode mode) {
      return reg_count(reg, mode) == reg_count(reg - 1, mode);
    };
    if (reg > 0 && held == last_held && kind == kind_of(reg - 1, floats) &&
        std::all_of(modes.begin(), modes.end(), counts_alike)) {
      facts.push_back(facts.back());
      continue;
    }
    last_held = held;
    Toml group;
    group.text("kind", kind);
    // Other options may let it hold more, so the counts are those of every mode.
    if (long width = width_of(reg, modes)) {
      group.number("width", width);
    } else {
      std::string counts;
      for (machine_mode mode : modes)
        if (reg_count(reg, mode) > 1)
          add_word(counts, GET_MODE_NAME(mode) + (':' + std::to_string(reg_count(reg, mode))));
      group.text("counts", counts);
    }
    group.text("holds", names_of(held));
    facts.push_back(group.out);
  }
  for (unsigned first = 0; first < FIRST_PSEUDO_REGISTER; ++first) {
    Regs alike = regs_where([&](unsigned reg) { return facts[reg] == facts[first]; });
    if (alike[0] != first) continue;
    toml.header("[[registers.groups]]");
    toml.regs("regs", alike);
    toml.out += facts[first];
  }
}

static void write_registers(Toml &toml) {
  static const char *const class_names[] = REG_CLASS_NAMES;
  std::vector<std::string> names;
  for (unsigned reg = 0; reg < FIRST_PSEUDO_REGISTER; ++reg)
    names.push_back(reg_names[reg] ? reg_names[reg] : "");

  toml.header("[registers]");
  toml.texts("names", names);
  toml.reg("stack_pointer", STACK_POINTER_REGNUM);
  toml.reg("frame_pointer", FRAME_POINTER_REGNUM);
  toml.reg("hard_frame_pointer", HARD_FRAME_POINTER_REGNUM);
  toml.reg("arg_pointer", ARG_POINTER_REGNUM);
  toml.reg("link", number_of(return_address()));
  toml.reg("flags", flags_reg());
  toml.reg("pic", PIC_OFFSET_TABLE_REGNUM);
  toml.reg("static_chain", static_chain());
  toml.regs("fixed", regs_where([](unsigned reg) { return fixed_regs[reg]; }));

  toml.header("[registers.classes]");
  for (int index = 0; index < N_REG_CLASSES; ++index) {
    // A class whose name a port left out or repeated would make a key twice.
    auto is_same = [&](const char *name) { return name && !strcmp(name, class_names[index]); };
    if (index < int(ARRAY_SIZE(class_names)) && class_names[index] &&
        std::none_of(class_names, class_names + index, is_same))
      toml.regs(quoted(class_names[index]), regs_in(reg_class_contents[index]));
  }
  write_groups(toml);
  write_forbidden_changes(toml);
}

} // namespace rtlssa
