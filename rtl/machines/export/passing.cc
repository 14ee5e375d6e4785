// Where integer arguments go once the registers run out, and where those of two words go.

#include "toml.h"

namespace rtlssa {

struct Place {
  Regs regs;
  // The offset of its slot on the stack, or -1. With `is_split`, it has both.
  long slot = -1;
  // How far into the slot its bytes start, and how many there are.
  long padding = 0, size = 0;
  bool is_split = false, is_by_reference = false;
};

static int room_for_registers(tree type ATTRIBUTE_UNUSED) {
#ifdef REG_PARM_STACK_SPACE
  return REG_PARM_STACK_SPACE(type);
#else
  return 0;
#endif
}

// Asking for an argument's slot raises the alignment of the current function. This undoes that.
struct KeptAlignment {
  bool is_settled = crtl->stack_realign_processed;
  unsigned estimated = crtl->stack_alignment_estimated, needed = crtl->stack_alignment_needed,
           preferred = crtl->preferred_stack_boundary;

  KeptAlignment() { crtl->stack_realign_processed = false; }
  ~KeptAlignment() {
    crtl->stack_realign_processed = is_settled;
    crtl->stack_alignment_estimated = estimated;
    crtl->stack_alignment_needed = needed;
    crtl->preferred_stack_boundary = preferred;
  }
};

// Where a function finds each of its `parameters`.
static std::vector<Place> places_of(std::vector<tree> parameters) {
  tree type = build_function_type_array(void_type_node, parameters.size(), parameters.data());
  CUMULATIVE_ARGS state;
#ifdef INIT_CUMULATIVE_INCOMING_ARGS
  INIT_CUMULATIVE_INCOMING_ARGS(state, type, NULL_RTX);
#else
  INIT_CUMULATIVE_ARGS(state, type, NULL_RTX, NULL_TREE, -1);
#endif
  cumulative_args_t so_far = pack_cumulative_args(&state);
  const int room = room_for_registers(type);
  KeptAlignment kept;
  args_size used = {};
  std::vector<Place> places;
  for (tree parameter : parameters) {
    Place place;
#if RTLSSA_RELEASE >= 10
    place.is_by_reference = pass_by_reference(&state, function_arg_info(parameter, true));
#else
    place.is_by_reference = pass_by_reference(&state, TYPE_MODE(parameter), parameter, true);
#endif
    if (place.is_by_reference) parameter = ptr_type_node;
    int is_unsigned = TYPE_UNSIGNED(parameter);
    machine_mode mode =
        promote_function_mode(parameter, TYPE_MODE(parameter), &is_unsigned, type, 0);
#if RTLSSA_RELEASE >= 10
    function_arg_info argument(parameter, mode, true);
    rtx regs = targetm.calls.function_incoming_arg(so_far, argument);
    int partial = regs ? targetm.calls.arg_partial_bytes(so_far, argument) : 0;
    targetm.calls.function_arg_advance(so_far, argument);
#else
    rtx regs = targetm.calls.function_incoming_arg(so_far, mode, parameter, true);
    int partial = regs ? targetm.calls.arg_partial_bytes(so_far, mode, parameter, true) : 0;
    targetm.calls.function_arg_advance(so_far, mode, parameter, true);
#endif
    add_regs_of(place.regs, regs);
    place.is_split = partial > 0;
    place.size = size_of(mode);
    if (!regs || place.is_split || room > 0) {
      locate_and_pad_arg_data slot = {};
      locate_and_pad_parm(mode, parameter, regs != NULL_RTX, room, partial, current_function_decl,
                          &used, &slot);
      used.constant += slot.size.constant;
      if (!regs || place.is_split) place.slot = least(slot.slot_offset.constant);
      place.padding = least(slot.offset.constant) - least(slot.slot_offset.constant);
    }
    places.push_back(place);
  }
  return places;
}

// The places of `type` and of a word that follows it, after so many words.
static std::vector<Place> after_words(size_t count, tree type) {
  std::vector<tree> parameters(count + 2, integer_of_words(1));
  parameters[count] = type;
  std::vector<Place> places = places_of(parameters);
  return {places[count], places[count + 1]};
}

// Whether each integer of up to a word takes the next register or word, and is in its low bits.
static bool takes_words(const Regs &regs) {
  if (ARGS_GROW_DOWNWARD || INT_TYPE_SIZE > BITS_PER_WORD) return false;
  tree many = build_function_type_list(void_type_node, NULL_TREE);
  // A caller that pushes may leave it to the callee to make room for the registers.
  if (room_for_registers(many) > 0 && !OUTGOING_REG_PARM_STACK_SPACE(many) &&
      !ACCUMULATE_OUTGOING_ARGS)
    return false;
  for (tree type : {signed_char_type_node, integer_type_node, integer_of_words(1)}) {
    for (size_t count = 0; count < regs.size(); ++count)
      if (after_words(count, type)[0].regs != Regs{regs[count]}) return false;
    std::vector<Place> places = after_words(regs.size(), type);
    long padding = BYTES_BIG_ENDIAN ? UNITS_PER_WORD - places[0].size : 0;
    if (places[0].slot < 0 || places[0].padding != padding ||
        places[1].slot != places[0].slot + UNITS_PER_WORD)
      return false;
  }
  return true;
}

static void write_pair(Toml &toml, const Regs &regs, long first_slot) {
  tree pair = integer_of_words(2);
  if (!targetm.scalar_mode_supported_p(as_integer(TYPE_MODE(pair)))) return;
  const size_t count = regs.size();
  Place first = after_words(0, pair)[0];
  bool is_in_regs = count >= 2 && first.regs == Regs{regs[0], regs[1]};
  if (!first.is_by_reference && !is_in_regs && count > 0) return;

  bool is_even_on_stack = false;
  for (size_t words : {1, 2})
    is_even_on_stack |=
        after_words(count + words, pair)[0].slot != first_slot + long(words) * UNITS_PER_WORD;
  std::string last_reg = "skipped";
  if (is_in_regs) {
    std::vector<Place> last = after_words(count - 1, pair);
    if (last[0].is_split)
      last_reg = "split";
    else if (!last[1].regs.empty())
      last_reg = "kept";
  }
  toml.header("[passing.pair]");
  toml.flag("is_by_reference", first.is_by_reference);
  toml.flag("is_even_in_regs", is_in_regs && !contains(after_words(1, pair)[0].regs, regs[1]));
  toml.flag("is_even_on_stack", is_even_on_stack);
  toml.text("last_reg", last_reg);
  toml.flag("is_returned_in_memory",
            targetm.calls.return_in_memory(pair, build_function_type_list(pair, NULL_TREE)));
}

// Writes nothing for a convention that the table cannot describe.
static void write_passing(Toml &toml) {
  const Regs regs = int_args();
  if (!takes_words(regs)) return;
  long first_slot = after_words(regs.size(), integer_of_words(1))[0].slot;
  tree procedure = build_function_type_list(void_type_node, NULL_TREE);
  int is_unsigned = 1;
  promote_function_mode(unsigned_type_node, TYPE_MODE(unsigned_type_node), &is_unsigned, procedure,
                        0);
  std::string outgoing;
  bool has_windows = false;
  for (unsigned reg : regs) {
    outgoing += (outgoing.empty() ? "" : ", ") + std::to_string(OUTGOING_REGNO(reg));
    has_windows |= unsigned(OUTGOING_REGNO(reg)) != reg;
  }

  toml.header("[passing]");
  toml.number("first_slot", first_slot);
  toml.flag("sign_extends_unsigned", !is_unsigned);
  if (has_windows) toml.raw("outgoing_regs", '[' + outgoing + ']');
  toml.reg("result_address", number_of(targetm.calls.struct_value_rtx(procedure, true)));
  write_pair(toml, regs, first_slot);
}

} // namespace rtlssa
