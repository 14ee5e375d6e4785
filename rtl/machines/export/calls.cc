// What calls do to the registers.

#include "toml.h"

namespace rtlssa {

struct CallAbi {
  Regs clobbered, partly_clobbered;
};

// By GCC's number for each. GCC sets up all but the usual one only when a function needs it.
using CallAbis = std::map<unsigned, CallAbi>;

#if RTLSSA_RELEASE >= 10
static void add_call_abis(CallAbis &abis) {
  for (unsigned id = 0; id < NUM_ABI_IDS; ++id) {
    const predefined_function_abi &abi = function_abis[id];
    if (!abi.initialized_p()) continue;
    HARD_REG_SET partly = abi.full_and_partial_reg_clobbers() & ~abi.full_reg_clobbers();
    abis[id] = {regs_in(abi.full_reg_clobbers()), regs_in(partly)};
  }
}
#else
static bool is_partly_clobbered(unsigned reg) {
  if (TEST_HARD_REG_BIT(regs_invalidated_by_call, reg)) return false;
  for (machine_mode mode : all_modes()) {
    if (!can_hold(reg, mode) || reg_count(reg, mode) != 1) continue;
#if RTLSSA_RELEASE == 9
    if (targetm.hard_regno_call_part_clobbered(NULL, reg, mode)) return true;
#elif RTLSSA_RELEASE == 8
    if (targetm.hard_regno_call_part_clobbered(reg, mode)) return true;
#elif defined HARD_REGNO_CALL_PART_CLOBBERED
    if (HARD_REGNO_CALL_PART_CLOBBERED(reg, mode)) return true;
#endif
  }
  return false;
}

static void add_call_abis(CallAbis &abis) {
  abis[0] = {regs_in(regs_invalidated_by_call), regs_where(is_partly_clobbered)};
}
#endif

static Regs callee_saved() {
  CallAbis abis;
  add_call_abis(abis);
  // Some ports leave it to a call's pattern to clobber the link register.
  unsigned link = number_of(return_address());
  return regs_where([&](unsigned reg) {
    bool is_set_aside = reg == HARD_FRAME_POINTER_REGNUM || reg == PIC_OFFSET_TABLE_REGNUM;
    return (!fixed_regs[reg] || is_set_aside) && reg != link && !contains(abis[0].clobbered, reg);
  });
}

static void write_call_abis(Toml &toml, CallAbis abis) {
  add_call_abis(abis);
  for (const auto &abi : abis) {
    toml.header("[[call_abis]]");
    toml.number("id", abi.first);
    toml.regs("clobbered", abi.second.clobbered);
    toml.regs("maybe_clobbered", abi.second.partly_clobbered);
  }
}

} // namespace rtlssa
