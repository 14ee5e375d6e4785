// Where a function finds its arguments and leaves its result.
//
// No hook is asked about a float: under options such as -mno-sse it would report an error.

#include "toml.h"

namespace rtlssa {

static void add_reg(Regs &regs, unsigned reg) {
  if (reg < FIRST_PSEUDO_REGISTER && !contains(regs, reg)) regs.push_back(reg);
}

// Adds the registers of a place that a hook gave: one `reg`, or a `parallel` of pieces.
static void add_regs_of(Regs &regs, rtx place) {
  if (place && REG_P(place)) {
    for (unsigned part = 0; part < reg_count(REGNO(place), GET_MODE(place)); ++part)
      add_reg(regs, REGNO(place) + part);
  } else if (place && GET_CODE(place) == PARALLEL) {
    for (int index = 0; index < XVECLEN(place, 0); ++index)
      add_regs_of(regs, XEXP(XVECEXP(place, 0, index), 0));
  }
}

static tree integer_of_words(int words) {
  return build_nonstandard_integer_type(MAX(words * BITS_PER_WORD, INT_TYPE_SIZE), false);
}

// The registers of a long list of word-sized arguments, as the callee numbers them.
static Regs int_args() {
  const int count = 32;
  tree word = integer_of_words(1);
  std::vector<tree> parameters(count, word);
  tree type = build_function_type_array(void_type_node, count, parameters.data());
  // An attribute such as `ms_abi` gives the current function a convention of its own.
  type = build_type_attribute_variant(type, TYPE_ATTRIBUTES(TREE_TYPE(current_function_decl)));
  CUMULATIVE_ARGS state;
#ifdef INIT_CUMULATIVE_INCOMING_ARGS
  INIT_CUMULATIVE_INCOMING_ARGS(state, type, NULL_RTX);
#else
  INIT_CUMULATIVE_ARGS(state, type, NULL_RTX, NULL_TREE, -1);
#endif
  cumulative_args_t so_far = pack_cumulative_args(&state);
  Regs regs;
  for (int index = 0; index < count; ++index) {
#if RTLSSA_RELEASE >= 10
    function_arg_info argument(word, true);
    add_regs_of(regs, targetm.calls.function_incoming_arg(so_far, argument));
    targetm.calls.function_arg_advance(so_far, argument);
#else
    add_regs_of(regs, targetm.calls.function_incoming_arg(so_far, TYPE_MODE(word), word, true));
    targetm.calls.function_arg_advance(so_far, TYPE_MODE(word), word, true);
#endif
  }
  return regs;
}

static Regs int_results() {
  Regs regs;
  for (tree value : {integer_of_words(1), long_long_integer_type_node, integer_of_words(2)}) {
    tree type = build_function_type_list(value, NULL_TREE);
    if (!targetm.scalar_mode_supported_p(as_integer(TYPE_MODE(value))) ||
        targetm.calls.return_in_memory(value, type))
      continue;
    rtx place = targetm.calls.function_value(value, NULL_TREE, true);
    if (!REG_P(place) || is_general(REGNO(place))) add_regs_of(regs, place);
  }
  return regs;
}

static void write_convention(Toml &toml) {
  Regs ints = int_args(), floats, others;
  const Regs for_floats = float_regs();
  for (unsigned reg = 0; reg < FIRST_PSEUDO_REGISTER; ++reg) {
    if (!FUNCTION_ARG_REGNO_P(reg)) continue;
    unsigned incoming = INCOMING_REGNO(reg);
    if (contains(ints, incoming)) continue;
    add_reg(kind_of(reg, for_floats) == "float" ? floats : others, incoming);
  }
  tree procedure = build_function_type_list(void_type_node, NULL_TREE);
  unsigned result_address = number_of(targetm.calls.struct_value_rtx(procedure, true));
  for (unsigned reg : {result_address, static_chain()})
    if (!contains(ints, reg)) add_reg(others, reg);

  Regs results = regs_where([](unsigned reg) { return targetm.calls.function_value_regno_p(reg); });
  Regs eh_data;
  for (unsigned index = 0; unsigned(EH_RETURN_DATA_REGNO(index)) != INVALID_REGNUM; ++index)
    eh_data.push_back(EH_RETURN_DATA_REGNO(index));

  toml.header("[convention]");
  toml.regs("int_args", ints);
  toml.regs("float_args", floats);
  toml.regs("other_args", others);
  toml.regs("int_results", int_results());
  toml.regs("float_results",
            regs_where([&](unsigned reg) { return contains(results, reg) && !is_general(reg); }));
  toml.regs("untyped_results", results);
  toml.regs("eh_data", eh_data);
  toml.regs("callee_saved", callee_saved());
}

static void write_stack(Toml &toml) {
  rtx address = return_address();
  toml.header("[stack]");
  toml.flag("grows_down", STACK_GROWS_DOWNWARD);
  toml.flag("frame_grows_down", FRAME_GROWS_DOWNWARD);
  toml.flag("args_grow_down", ARGS_GROW_DOWNWARD);
  toml.number("boundary", PREFERRED_STACK_BOUNDARY / BITS_PER_UNIT);
  toml.number("pointer_offset", least(STACK_POINTER_OFFSET));
  toml.number("first_argument_offset", least(FIRST_PARM_OFFSET(current_function_decl)));
  toml.number("return_address_size", address && MEM_P(address) ? size_of(GET_MODE(address)) : 0);
}

} // namespace rtlssa
