// The modes: their sizes, their arithmetic, and what the condition codes are good for.

#include "toml.h"

namespace rtlssa {

using Modes = std::vector<machine_mode>;

// The modes that have a size.
static Modes all_modes() {
  // rtlssa reads no longer name, in a dump either.
  const size_t longest_name = 11;
  Modes modes;
  for (int index = 0; index < NUM_MACHINE_MODES; ++index) {
    machine_mode mode = machine_mode(index);
    if (size_of(mode) > 0 && strlen(GET_MODE_NAME(mode)) <= longest_name) modes.push_back(mode);
  }
  return modes;
}

// Hooks expect no integer that the machine cannot work on.
static Modes integer_modes() {
  Modes modes;
  for (machine_mode mode : all_modes())
    if (GET_MODE_CLASS(mode) == MODE_INT && mode != BImode && size_of(mode) <= 8)
      modes.push_back(mode);
  return modes;
}

static void write_modes(Toml &toml) {
  toml.header("[modes.size]");
  for (machine_mode mode : all_modes()) toml.number(GET_MODE_NAME(mode), size_of(mode));

  toml.header("[modes.natural_size]");
  for (machine_mode mode : all_modes()) {
    long size = least(REGMODE_NATURAL_SIZE(mode));
    if (size != UNITS_PER_WORD) toml.number(GET_MODE_NAME(mode), size);
  }

  toml.header("[modes.shift_mask]");
  for (machine_mode mode : integer_modes())
    if (long mask = targetm.shift_truncation_mask(mode)) toml.number(GET_MODE_NAME(mode), mask);

  toml.header("[modes.load_extension]");
  for (machine_mode mode : integer_modes()) {
    if (size_of(mode) >= UNITS_PER_WORD) continue;
    rtx_code extension = rtx_code(LOAD_EXTEND_OP(as_integer(mode)));
    if (extension != UNKNOWN) toml.text(GET_MODE_NAME(mode), GET_RTX_NAME(extension));
  }

  HOST_WIDE_INT value = 0;
  toml.header("[modes.clz_at_zero]");
  for (machine_mode mode : integer_modes())
    if (CLZ_DEFINED_VALUE_AT_ZERO(as_integer(mode), value)) toml.number(GET_MODE_NAME(mode), value);
  toml.header("[modes.ctz_at_zero]");
  for (machine_mode mode : integer_modes())
    if (CTZ_DEFINED_VALUE_AT_ZERO(as_integer(mode), value)) toml.number(GET_MODE_NAME(mode), value);
}

static bool has_free_truncation() {
  for (machine_mode from : integer_modes())
    for (machine_mode to : integer_modes())
      if (size_of(to) < size_of(from) && !TRULY_NOOP_TRUNCATION_MODES_P(to, from)) return false;
  return true;
}

static bool has_ieee_floats() {
  const real_format *single = REAL_MODE_FORMAT(SFmode), *twice = REAL_MODE_FORMAT(DFmode);
  return single->has_inf && single->p == 24 && twice->has_inf && twice->p == 53;
}

#ifdef SELECT_CC_MODE
// Whether the port picks `flags` to test an `int` or a word against another, or against zero.
static bool is_selected(machine_mode flags, rtx_code test, bool is_against_zero) {
  for (machine_mode mode : {machine_mode(TYPE_MODE(integer_type_node)), machine_mode(word_mode)}) {
    rtx a = gen_raw_REG(mode, LAST_VIRTUAL_REGISTER + 1);
    rtx b = is_against_zero ? const0_rtx : gen_raw_REG(mode, LAST_VIRTUAL_REGISTER + 2);
    if (machine_mode(SELECT_CC_MODE(test, a, b)) == flags) return true;
  }
  return false;
}

// Whether the port picks `flags` for some test of two floats.
static bool is_selected_for_floats(machine_mode flags) {
  for (machine_mode mode : {machine_mode(SFmode), machine_mode(DFmode)}) {
    rtx a = gen_raw_REG(mode, LAST_VIRTUAL_REGISTER + 1);
    rtx b = gen_raw_REG(mode, LAST_VIRTUAL_REGISTER + 2);
    for (rtx_code test : {EQ, LT, UNLT})
      if (machine_mode(SELECT_CC_MODE(test, a, b)) == flags) return true;
  }
  return false;
}

// Whether it picks `flags` to ask if a sum is below an addend, and not for other such tests.
static bool is_selected_for_carries(machine_mode flags) {
  if (is_selected(flags, LTU, false)) return false;
  for (machine_mode mode : {machine_mode(TYPE_MODE(integer_type_node)), machine_mode(word_mode)}) {
    rtx a = gen_raw_REG(mode, LAST_VIRTUAL_REGISTER + 1);
    rtx sum = gen_rtx_PLUS(mode, a, gen_raw_REG(mode, LAST_VIRTUAL_REGISTER + 2));
    if (machine_mode(SELECT_CC_MODE(LTU, sum, a)) == flags) return true;
  }
  return false;
}

static void write_compare_modes(Toml &toml) {
  std::string for_floats, for_carries;
  for (machine_mode flags : all_modes()) {
    if (GET_MODE_CLASS(flags) != MODE_CC) continue;
    if (is_selected_for_floats(flags)) add_word(for_floats, GET_MODE_NAME(flags));
    if (is_selected_for_carries(flags)) add_word(for_carries, GET_MODE_NAME(flags));
  }
  toml.header("[condition_codes]");
  toml.text("float_compare_modes", for_floats);
  toml.text("carry_modes", for_carries);

  for (machine_mode flags : all_modes()) {
    if (GET_MODE_CLASS(flags) != MODE_CC) continue;
    std::string tests, against_zero;
    for (rtx_code test : {EQ, NE, LT, GE, GT, LE, LTU, GEU, GTU, LEU}) {
      bool is_general = is_selected(flags, test, false);
      if (is_general) add_word(tests, GET_RTX_NAME(test));
      if (is_general || is_selected(flags, test, true)) add_word(against_zero, GET_RTX_NAME(test));
    }
    if (against_zero.empty()) continue;
    toml.header("[[compare_modes]]");
    toml.text("mode", GET_MODE_NAME(flags));
    toml.text("tests", tests);
    toml.text("against_zero", against_zero);
  }
}
#else
static void write_compare_modes(Toml &) {}
#endif

} // namespace rtlssa
