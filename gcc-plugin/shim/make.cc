// Making expressions. A null result means that GCC has no such expression.

#include "shim.h"
#include "varasm.h"

namespace {

bool have_equal_inputs(rtx left, rtx right) {
  if (ASM_OPERANDS_INPUT_LENGTH(left) != ASM_OPERANDS_INPUT_LENGTH(right)) return false;
  for (int i = 0; i < ASM_OPERANDS_INPUT_LENGTH(left); ++i)
    if (!rtx_equal_p(ASM_OPERANDS_INPUT(left, i), ASM_OPERANDS_INPUT(right, i))) return false;
  return true;
}

// The outputs of one asm must share their vectors, not merely have equal ones.
void share_asm_vectors(rtx parallel) {
  rtx first = nullptr;
  for_each_operand(parallel, [&](rtx &effect) {
    rtx source = GET_CODE(effect) == SET ? SET_SRC(effect) : effect;
    if (GET_CODE(source) != ASM_OPERANDS) return;
    if (!first) first = source;
    if (!have_equal_inputs(first, source)) return;
    // In a question, the effect may be a part of a real insn.
    effect = shallow_copy_rtx(effect);
    source = GET_CODE(effect) == SET ? (SET_SRC(effect) = shallow_copy_rtx(source)) : effect;
    ASM_OPERANDS_INPUT_VEC(source) = ASM_OPERANDS_INPUT_VEC(first);
    ASM_OPERANDS_INPUT_CONSTRAINT_VEC(source) = ASM_OPERANDS_INPUT_CONSTRAINT_VEC(first);
    ASM_OPERANDS_LABEL_VEC(source) = ASM_OPERANDS_LABEL_VEC(first);
  });
}

bool is_valid_subreg(rtx x) {
  rtx inner = SUBREG_REG(x);
  return GET_MODE(inner) != VOIDmode &&
         validate_subreg(GET_MODE(x), GET_MODE(inner), inner, SUBREG_BYTE(x));
}

// Gives the fresh expression X its operands, in vectors of its own.
rtx fill(rtx x, slice<rtx> operands) {
  const char *format = GET_RTX_FORMAT(GET_CODE(x));
  for (int i = 0; format[i]; ++i)
    if (format[i] == 'E') XVEC(x, i) = rtvec_alloc(format[1] ? XVECLEN(x, i) : operands.length);
  size_t next = 0;
  for_each_operand(x, [&](rtx &place) {
    if (next < operands.length) place = operands.start[next];
    ++next;
  });
  if (next != operands.length || (SUBREG_P(x) && !is_valid_subreg(x))) return nullptr;
  if (GET_CODE(x) == PARALLEL) share_asm_vectors(x);
  return x;
}

} // namespace

extern "C" {

rtx rtlssa_copy(rtx x) { return copy_insn(x); }
rtx rtlssa_with_operands(rtx x, slice<rtx> operands) { return fill(shallow_copy_rtx(x), operands); }

void rtlssa_free(rtx x) {
  // The vectors of an asm may be shared.
  if (GET_CODE(x) == PARALLEL || GET_CODE(x) == UNSPEC) ggc_free(XVEC(x, 0));
  ggc_free(x);
}

rtx rtlssa_operation(int code, int mode, slice<rtx> operands) {
  if (code == PC) return pc_rtx;
  if (code == RETURN) return ret_rtx;
  if (code == SIMPLE_RETURN) return simple_return_rtx;
  const char *format = GET_RTX_FORMAT(code);
  if (format[strspn(format, "e")] && strcmp(format, "E")) return nullptr;
  rtx x = rtx_alloc(rtx_code(code));
  PUT_MODE(x, machine_mode(mode));
  return fill(x, operands);
}

// In the order of the bits of RtxFlags.
void rtlssa_set_flags(rtx x, unsigned char flags) {
  x->in_struct = flags & 1;
  x->volatil = flags >> 1 & 1;
  x->unchanging = flags >> 2 & 1;
  x->frame_related = flags >> 3 & 1;
  x->jump = flags >> 4 & 1;
  x->call = flags >> 5 & 1;
  x->return_val = flags >> 6 & 1;
}

rtx rtlssa_int(int64_t low, int64_t high) {
  if (high == low >> 63) return GEN_INT(low);
  const HOST_WIDE_INT limbs[] = {low, high};
  return immed_wide_int_const(wide_int::from_array(limbs, 2, 128), TImode);
}

rtx rtlssa_float(int mode, uint64_t double_bits) {
  if (!SCALAR_FLOAT_MODE_P(machine_mode(mode))) return nullptr;
  long low = double_bits & 0xffffffff, high = double_bits >> 32;
  const long words[] = {FLOAT_WORDS_BIG_ENDIAN ? high : low, FLOAT_WORDS_BIG_ENDIAN ? low : high};
  REAL_VALUE_TYPE value;
  real_from_target(&value, words, DFmode);
  if (!exact_real_truncate(machine_mode(mode), &value)) return nullptr;
  return const_double_from_real_value(value, machine_mode(mode));
}

rtx rtlssa_reg(int mode, unsigned number) {
  if (HARD_REGISTER_NUM_P(number)) return gen_rtx_REG(machine_mode(mode), number);
  rtx reg = number < unsigned(max_reg_num()) ? regno_reg_rtx[number] : nullptr;
  return reg && REG_P(reg) && REGNO(reg) == number && GET_MODE(reg) == mode ? reg : nullptr;
}

rtx rtlssa_new_pseudo(int mode) {
  if (!can_create_pseudo_p()) return nullptr;
  rtx reg = gen_reg_rtx(machine_mode(mode));
  return REG_P(reg) ? reg : nullptr;
}

rtx rtlssa_subreg(int mode, rtx inner, unsigned byte) {
  rtx x = gen_rtx_raw_SUBREG(machine_mode(mode), inner, byte);
  return is_valid_subreg(x) ? x : nullptr;
}

rtx rtlssa_mem(int mode, rtx address, int alias_set, unsigned align, unsigned address_space) {
  // A port that traps on such an access still recognises it.
  if (STRICT_ALIGNMENT && MAX(align, BITS_PER_UNIT) < GET_MODE_ALIGNMENT(machine_mode(mode)))
    return nullptr;
  rtx x = gen_rtx_MEM(machine_mode(mode), address);
  set_mem_alias_set(x, alias_set);
  set_mem_align(x, MAX(align, BITS_PER_UNIT));
  set_mem_addr_space(x, address_space);
  return x;
}

rtx rtlssa_label_ref(int mode, rtx_insn *label) {
  return gen_rtx_LABEL_REF(machine_mode(mode), label);
}

rtx_insn *rtlssa_new_label() { return gen_label_rtx(); }

rtx rtlssa_symbol(text name, bool is_function) {
  tree identifier = get_identifier_with_length(name.start, name.length);
  // GCC would take a second declaration for another object.
  if (symtab_node *known = symtab_node::get_for_asmname(identifier)) {
    // GCC has seen all uses of a local one. It may have dropped it, or changed its convention.
    if (!TREE_PUBLIC(known->decl) || is_a<cgraph_node *>(known) != is_function) return nullptr;
    if (DECL_COMDAT(known->decl) || (!is_function && DECL_THREAD_LOCAL_P(known->decl))) return nullptr;
    rtx object = DECL_RTL(known->decl);
    return MEM_P(object) ? XEXP(object, 0) : nullptr;
  }
  tree type = is_function ? build_function_type_list(void_type_node, NULL_TREE)
                          : build_array_type(char_type_node, NULL_TREE);
  tree decl = build_decl(UNKNOWN_LOCATION, is_function ? FUNCTION_DECL : VAR_DECL, identifier, type);
  DECL_EXTERNAL(decl) = TREE_PUBLIC(decl) = DECL_ARTIFICIAL(decl) = TREE_ADDRESSABLE(decl) = 1;
  // C++ would mangle the name.
  SET_DECL_ASSEMBLER_NAME(decl, identifier);
  return XEXP(DECL_RTL(decl), 0);
}

rtx rtlssa_unknown_value() { return gen_rtx_UNKNOWN_VAR_LOC(); }

} // extern "C"
