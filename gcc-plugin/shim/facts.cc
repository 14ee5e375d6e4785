// What the machine is like: its conventions, its modes and its registers.

#include "shim.h"
#include "machine.cc"

namespace {

template <typename T> void append_bytes(std::string &out, const T &object) {
  out.append(reinterpret_cast<const char *>(&object), sizeof object);
}

bool has_register_windows() {
  for (unsigned reg = 0; reg < FIRST_PSEUDO_REGISTER; ++reg)
    if (unsigned(INCOMING_REGNO(reg)) != reg) return true;
  return false;
}

// Whether the low part of each integer that fits a register is a valid narrower integer.
bool truncates_freely() {
  for (unsigned wide = BITS_PER_WORD; wide > BITS_PER_UNIT; wide /= 2)
    for (unsigned narrow = BITS_PER_UNIT; narrow < wide; narrow *= 2)
      if (!targetm.truly_noop_truncation(narrow, wide)) return false;
  return true;
}

bool may_switch_vector_length() {
#ifdef TARGET_SME
  return TARGET_SME;
#else
  return false;
#endif
}

// Whether an insn may write REG now that the prologue is made. A port may save fewer registers
// than its convention suggests, or keep one for itself.
bool is_free_after_prologue(unsigned reg) {
  return df_regs_ever_live_p(reg) ||
         (targetm.hard_regno_scratch_ok(reg) && HARD_REGNO_RENAME_OK(reg, reg));
}

} // namespace

extern "C" {

struct oddities {
  bool has_wide_bytes, has_register_windows, needs_truncation, may_switch_vector_length;
};

oddities rtlssa_oddities() {
  return {BITS_PER_UNIT != 8, has_register_windows(), !truncates_freely(),
          may_switch_vector_length()};
}

text rtlssa_machine_file() {
  static std::string file;
  file = rtlssa::machine_file();
  return {file.data(), file.size()};
}

text rtlssa_machine_key() {
  static std::string key;
  key.clear();
  // A port that switches instruction sets, as to Thumb or MIPS16, has one of these for each.
  append_bytes(key, this_target_hard_regs);
  if (tree options = DECL_FUNCTION_SPECIFIC_TARGET(cfun->decl))
    append_bytes(key, cl_target_option_hash(TREE_TARGET_OPTION(options)));
  append_bytes(key, fixed_reg_set);
  append_bytes(key, accessible_reg_set);
  append_bytes(key, default_function_abi.full_reg_clobbers());
  append_bytes(key, crtl->abi->full_reg_clobbers());
  append_bytes(key, unsigned(PIC_OFFSET_TABLE_REGNUM));
  append_bytes(key, rtlssa::least(FIRST_PARM_OFFSET(cfun->decl)));
  // Asking for these is slow, and under the same options only an attribute changes them.
  static std::map<std::string, rtlssa::Regs> usual_args;
  bool is_usual = !TYPE_ATTRIBUTES(TREE_TYPE(cfun->decl));
  if (is_usual && !usual_args.count(key)) usual_args[key] = rtlssa::int_args();
  const rtlssa::Regs args = is_usual ? usual_args[key] : rtlssa::int_args();
  for (unsigned reg : args) append_bytes(key, reg);
  return {key.data(), key.size()};
}

bool rtlssa_has_attribute(text name) {
  std::string wanted = string_of(name);
  return lookup_attribute(wanted.c_str(), DECL_ATTRIBUTES(cfun->decl)) ||
         lookup_attribute(wanted.c_str(), TYPE_ATTRIBUTES(TREE_TYPE(cfun->decl)));
}

unsigned rtlssa_hard_reg_count() { return FIRST_PSEUDO_REGISTER; }

bool rtlssa_must_preserve(unsigned reg) {
  return HARD_REGISTER_NUM_P(reg) && !fixed_regs[reg] && !crtl->abi->clobbers_full_reg_p(reg);
}

unsigned rtlssa_hard_regs_in(rtx x) { return REG_P(x) && HARD_REGISTER_P(x) ? REG_NREGS(x) : 0; }

struct mode_size_facts {
  unsigned least;
  bool is_scalable, is_vector;
};

mode_size_facts rtlssa_mode_size(int mode) {
  poly_uint16 size = GET_MODE_SIZE(machine_mode(mode));
  return {constant_lower_bound(size), !size.is_constant(), VECTOR_MODE_P(machine_mode(mode))};
}

bool rtlssa_can_hold(unsigned reg, int mode) {
  if (!HARD_REGISTER_NUM_P(reg)) return true;
  // Any other fixed register belongs to the system, or to the user through -ffixed-REG.
  bool points_to_frame = reg == STACK_POINTER_REGNUM || reg == FRAME_POINTER_REGNUM ||
                         reg == HARD_FRAME_POINTER_REGNUM || reg == ARG_POINTER_REGNUM;
  if (fixed_regs[reg] && !points_to_frame) return false;
  if (epilogue_completed && !points_to_frame && !is_free_after_prologue(reg)) return false;
  return targetm.hard_regno_mode_ok(reg, machine_mode(mode)) &&
         in_hard_reg_set_p(accessible_reg_set, machine_mode(mode), reg);
}

bool rtlssa_can_change_mode(unsigned reg, int from, int to) {
  return !HARD_REGISTER_NUM_P(reg) ||
         REG_CAN_CHANGE_MODE_P(reg, machine_mode(from), machine_mode(to));
}

} // extern "C"
