// What the machine is like: its conventions, its modes and its registers.

#include "shim.h"
#include "stringpool.h"
#include "attribs.h"

namespace {

// Whether the whole compilation follows the convention of its architecture's Linux port.
bool has_usual_convention() {
#if !defined OBJECT_FORMAT_ELF
  return false;
#elif defined TARGET_64BIT_MS_ABI
  return ix86_abi == SYSV_ABI;
#elif defined GCC_RISCV_H
  return riscv_abi == ABI_LP64D;
#else
  return true;
#endif
}

} // namespace

extern "C" {

struct port {
  text triple;
  unsigned word_bits, pointer_bits;
  bool is_big_endian, has_usual_convention;
};

port rtlssa_port() {
  return {text_of(RTLSSA_MACHINE), unsigned(BITS_PER_WORD), unsigned(POINTER_SIZE),
          BYTES_BIG_ENDIAN || WORDS_BIG_ENDIAN, has_usual_convention()};
}

bool rtlssa_has_attribute(text name) {
  std::string wanted = string_of(name);
  return lookup_attribute(wanted.c_str(), DECL_ATTRIBUTES(cfun->decl)) ||
         lookup_attribute(wanted.c_str(), TYPE_ATTRIBUTES(TREE_TYPE(cfun->decl)));
}

bool rtlssa_may_switch_vector_length() {
#ifdef TARGET_SME
  return TARGET_SME;
#else
  return false;
#endif
}

unsigned rtlssa_hard_reg_count() { return FIRST_PSEUDO_REGISTER; }

bool rtlssa_must_preserve(unsigned reg) {
  return HARD_REGISTER_NUM_P(reg) && !fixed_regs[reg] && !crtl->abi->clobbers_full_reg_p(reg);
}

unsigned rtlssa_hard_regs_in(rtx x) { return REG_P(x) && HARD_REGISTER_P(x) ? REG_NREGS(x) : 0; }

struct mode_size_facts {
  unsigned least;
  bool is_scalable;
};

mode_size_facts rtlssa_mode_size(int mode) {
  poly_uint16 size = GET_MODE_SIZE(machine_mode(mode));
  return {constant_lower_bound(size), !size.is_constant()};
}

bool rtlssa_can_hold(unsigned reg, int mode) {
  if (!HARD_REGISTER_NUM_P(reg)) return true;
  // Any other fixed register belongs to the system, or to the user through -ffixed-REG.
  bool points_to_frame = reg == STACK_POINTER_REGNUM || reg == FRAME_POINTER_REGNUM ||
                         reg == HARD_FRAME_POINTER_REGNUM || reg == ARG_POINTER_REGNUM;
  if (fixed_regs[reg] && !points_to_frame) return false;
  return targetm.hard_regno_mode_ok(reg, machine_mode(mode)) &&
         in_hard_reg_set_p(accessible_reg_set, machine_mode(mode), reg);
}

bool rtlssa_can_change_mode(unsigned reg, int from, int to) {
  return !HARD_REGISTER_NUM_P(reg) ||
         REG_CAN_CHANGE_MODE_P(reg, machine_mode(from), machine_mode(to));
}

} // extern "C"
