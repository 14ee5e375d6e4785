// What the calling convention promises and asks of the current function.

#include "shim.h"

extern "C" {

struct promotion {
  bool is_promoted, is_unsigned;
  unsigned reg;
  text from, to;
};

} // extern "C"

namespace {

// How a value of TYPE is extended in REG, where a function of FUNCTION_TYPE takes or returns it.
promotion promotion_in(rtx reg, tree type, tree function_type, bool is_result) {
  promotion found = {false, false, 0, text_of(""), text_of("")};
  if (!reg || !REG_P(reg) || !HARD_REGISTER_P(reg) || !INTEGRAL_TYPE_P(type)) return found;
  int is_unsigned = TYPE_UNSIGNED(type);
  machine_mode from = TYPE_MODE(type);
  machine_mode to = promote_function_mode(type, from, &is_unsigned, function_type, is_result);
  if (to == from || to != GET_MODE(reg) || REG_NREGS(reg) != 1) return found;
  return {true, is_unsigned != 0, REGNO(reg), text_of(GET_MODE_NAME(from)), text_of(GET_MODE_NAME(to))};
}

} // namespace

extern "C" {

tree rtlssa_next_parameter(tree parameter) {
  return parameter ? DECL_CHAIN(parameter) : DECL_ARGUMENTS(cfun->decl);
}

promotion rtlssa_promotion_of_parameter(tree parameter) {
  tree function_type = TREE_TYPE(cfun->decl), type = DECL_ARG_TYPE(parameter);
  rtx reg = type && prototype_p(function_type) ? DECL_INCOMING_RTL(parameter) : nullptr;
  if (reg && SUBREG_P(reg) && subreg_lowpart_p(reg)) reg = SUBREG_REG(reg);
  return promotion_in(reg, type, function_type, false);
}

promotion rtlssa_promotion_of_result(rtx_insn *insn) {
  rtx set = PATTERN(insn);
  if (GET_CODE(set) == PARALLEL) set = XVECEXP(set, 0, 0);
  bool has_result = GET_CODE(set) == SET && GET_CODE(SET_SRC(set)) == CALL;
  rtx code = has_result ? XEXP(SET_SRC(set), 0) : nullptr;
  tree callee = code && MEM_P(code) ? MEM_EXPR(code) : nullptr;
  if (!callee || !FUNC_OR_METHOD_TYPE_P(TREE_TYPE(callee))) return promotion_in(nullptr, nullptr, nullptr, true);
  return promotion_in(SET_DEST(set), TREE_TYPE(TREE_TYPE(callee)), TREE_TYPE(callee), true);
}

bool rtlssa_can_add_calls() {
#ifdef REG_PARM_STACK_SPACE
  // The locals already have their places, just above the room that callees may use.
  if (maybe_lt(crtl->outgoing_args_size, REG_PARM_STACK_SPACE(NULL_TREE))) return false;
#endif
  return can_create_pseudo_p();
}

} // extern "C"
