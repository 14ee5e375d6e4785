// GCC's headers, and one spelling for what its releases spell differently.

#pragma once

#define INCLUDE_ALGORITHM
#define INCLUDE_MAP
#define INCLUDE_STRING
#define INCLUDE_VECTOR
// GCC 5 knows none of those macros, and its headers forbid names that the library's use.
#include <algorithm>
#include <map>
#include <string>
#include <vector>

// GCC's headers must come in this order.
#include "gcc-plugin.h"
#include "bversion.h"
#define RTLSSA_RELEASE BUILDING_GCC_MAJOR
#if RTLSSA_RELEASE >= 6
#include "backend.h"
#else
#include "function.h"
#include "basic-block.h"
#endif
#include "target.h"
#include "rtl.h"
#include "tree.h"
#include "df.h"
#if RTLSSA_RELEASE >= 7
#include "memmodel.h"
#endif
#include "tm_p.h"
#include "flags.h"
#include "emit-rtl.h"
#if __has_include("insn-config.h")
#include "insn-config.h"
#endif
#include "regs.h"
#include "stringpool.h"
#include "attribs.h"
#include "calls.h"
#include "explow.h"
#if RTLSSA_RELEASE < 6
#include "expr.h"
#endif
#include "output.h"
#include "stor-layout.h"
#include "targhooks.h"
#include "tree-pass.h"
#include "diagnostic-core.h"
#if RTLSSA_RELEASE >= 10
#include "function-abi.h"
#endif

namespace rtlssa {

#if RTLSSA_RELEASE >= 8
template <typename T> long least(const T &size) { return constant_lower_bound(poly_int64(size)); }

inline unsigned reg_count(unsigned reg, machine_mode mode) { return hard_regno_nregs(reg, mode); }

inline bool can_hold(unsigned reg, machine_mode mode) {
  return targetm.hard_regno_mode_ok(reg, mode);
}

inline bool can_change_mode(unsigned reg, machine_mode from, machine_mode to) {
  return REG_CAN_CHANGE_MODE_P(reg, from, to);
}

inline scalar_int_mode as_integer(machine_mode mode) { return as_a<scalar_int_mode>(mode); }
#else
inline long least(long size) { return size; }

inline unsigned reg_count(unsigned reg, machine_mode mode) { return hard_regno_nregs[reg][mode]; }

inline bool can_hold(unsigned reg, machine_mode mode) { return HARD_REGNO_MODE_OK(reg, mode); }

inline bool can_change_mode(unsigned reg, machine_mode from, machine_mode to) {
#ifdef CANNOT_CHANGE_MODE_CLASS
  return !REG_CANNOT_CHANGE_MODE_P(reg, from, to);
#else
  return true;
#endif
}

inline machine_mode as_integer(machine_mode mode) { return mode; }
#endif

inline long size_of(machine_mode mode) { return least(GET_MODE_SIZE(mode)); }

} // namespace rtlssa

// Up to GCC 5 a port says "no" by leaving a macro out, and "yes" by defining it, even as nothing.
#if RTLSSA_RELEASE < 6
#ifdef STACK_GROWS_DOWNWARD
#undef STACK_GROWS_DOWNWARD
#define STACK_GROWS_DOWNWARD 1
#else
#define STACK_GROWS_DOWNWARD 0
#endif
#ifdef ARGS_GROW_DOWNWARD
#undef ARGS_GROW_DOWNWARD
#define ARGS_GROW_DOWNWARD 1
#else
#define ARGS_GROW_DOWNWARD 0
#endif
#ifdef WORD_REGISTER_OPERATIONS
#undef WORD_REGISTER_OPERATIONS
#define WORD_REGISTER_OPERATIONS 1
#else
#define WORD_REGISTER_OPERATIONS 0
#endif
#endif

#ifndef LOAD_EXTEND_OP
#define LOAD_EXTEND_OP(MODE) UNKNOWN
#endif
#ifndef REGMODE_NATURAL_SIZE
#define REGMODE_NATURAL_SIZE(MODE) UNITS_PER_WORD
#endif
#ifndef EH_RETURN_DATA_REGNO
#define EH_RETURN_DATA_REGNO(INDEX) INVALID_REGNUM
#endif
