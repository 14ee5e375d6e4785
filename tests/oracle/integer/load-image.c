/* Runs a program for x86-64 Windows that imports nothing, on Linux.  Usage: load-image PROGRAM  */
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

static char file[1 << 25];

static uint64_t number(const char *at, size_t size) {
  uint64_t value = 0;
  memcpy(&value, at, size);
  return value;
}

int main(int argc, char **argv) {
  FILE *in = argc == 2 ? fopen(argv[1], "rb") : NULL;
  if (!in || !fread(file, 1, sizeof file, in)) return 2;
  const char *header = file + number(file + 0x3c, 4), *optional = header + 24;
  char *base = (char *)number(optional + 24, 8);
  if (mmap(base, number(optional + 56, 4), PROT_READ | PROT_WRITE | PROT_EXEC,
           MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != base)
    return 3;
  const char *section = optional + number(header + 20, 2);
  for (int left = number(header + 6, 2); left > 0; left--, section += 40)
    memcpy(base + number(section + 12, 4), file + number(section + 20, 4), number(section + 16, 4));
  ((__attribute__((ms_abi)) void (*)(void))(base + number(optional + 16, 4)))();
}
