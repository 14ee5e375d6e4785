// Writes the machine file of the running compiler. docs/reference/machines.md gives the format.
//
// The build defines RTLSSA_MACHINE as the compiler's triple, and RTLSSA_PORT as its folder under
// gcc/config.

#pragma once

// Each uses those above it.
#include "modes.cc"
#include "registers.cc"
#include "calls.cc"
#include "arguments.cc"
#include "passing.cc"
#include "assembler.cc"

namespace rtlssa {

// What the compiler does not know of itself.
struct Request {
  std::string name = RTLSSA_MACHINE;
  std::string command;
  std::vector<std::string> options;
  // Conventions that earlier functions used, perhaps under other options.
  CallAbis call_abis;
};

static void write_data_layout(Toml &toml) {
  toml.header("[order]");
  toml.flag("bytes_big_endian", BYTES_BIG_ENDIAN);
  toml.flag("words_big_endian", WORDS_BIG_ENDIAN);
  toml.flag("reg_words_big_endian", REG_WORDS_BIG_ENDIAN);
  toml.flag("float_words_big_endian", FLOAT_WORDS_BIG_ENDIAN);
  toml.flag("bits_big_endian", BITS_BIG_ENDIAN);

  toml.header("[arithmetic]");
  toml.number("store_flag_value", STORE_FLAG_VALUE);
  toml.flag("shift_count_truncated", SHIFT_COUNT_TRUNCATED);
  toml.flag("word_register_operations", WORD_REGISTER_OPERATIONS);
  toml.flag("free_truncation", has_free_truncation());
  toml.flag("ieee_floats", has_ieee_floats());

  toml.header("[types]");
  toml.flag("char_is_signed", flag_signed_char);
  toml.number("int_bits", INT_TYPE_SIZE);
  toml.number("long_bits", LONG_TYPE_SIZE);
  toml.number("pointer_bits", POINTER_SIZE);
}

// To be called inside an RTL pass, as some of the facts are those of the current function.
static std::string machine_file(const Request &request = Request()) {
  Toml toml;
  toml.out = "# A machine for rtlssa. `rtlssa-dump machine` writes all but the table `manual`.\n";
  toml.number("version", 1);
  toml.text("name", request.name);
  toml.text("port", RTLSSA_PORT);
  toml.text("word_mode", GET_MODE_NAME(word_mode));
  toml.text("pointer_mode", GET_MODE_NAME(machine_mode(Pmode)));
  write_data_layout(toml);
  write_stack(toml);
  write_registers(toml);
  write_convention(toml);
  write_passing(toml);
  write_assembler(toml);
  write_call_abis(toml, request.call_abis);
  write_compare_modes(toml);
  write_modes(toml);

  // Last, so that a file which is cut short lacks something that it must have.
  toml.header("[compiler]");
  toml.number("release", RTLSSA_RELEASE);
  toml.text("command", request.command);
  toml.texts("options", request.options);
  toml.text("triple", RTLSSA_MACHINE);
  return toml.out;
}

} // namespace rtlssa
