// Runs each generated program on a few inputs, and prints a digest of all that it did.

#include <fenv.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define IS_RUNTIME
#include "hostile.h"

u64 out[SLOTS];
double out_double[SLOTS];
float out_float[SLOTS];
pair out_pair;
volatile u64 port;
alignas(16) long jump_buffer[128];
void *builtin_buffer[5];
const int rounding_modes[4] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};

static u64 digest, state, fuel;
static sigjmp_buf rescue;

// Programs may look at the low byte of an address.
alignas(256) static void *links[2 * REACH];
alignas(256) static u64 longs[2 * REACH];
alignas(256) static u32 words[2 * REACH];
alignas(256) static u8 bytes[2 * REACH];

void note(u64 value) { digest = (digest ^ digest >> 29 ^ value) * 1000003 + 1; }

u64 mix(u64 a, u64 b, u64 c, u64 d, u64 e, u64 f, u64 g, u64 h, u64 i, u32 j, u64 k) {
  const u64 values[] = {a, b, c, d, e, f, g, h, i, j, k};
  for (u64 value : values) note(value);
  return digest;
}

void step(u64 value) {
  note(value);
  if (--fuel == 0) siglongjmp(*reinterpret_cast<sigjmp_buf *>(jump_buffer), 1);
}

void builtin_step(u64 value) {
  note(value);
  if (--fuel == 0) __builtin_longjmp(builtin_buffer, 1);
}

u64 check(u64 value) { return value % 3 ? value / 3 : throw value; }
u64 pure_check(u64 value) { return check(value) + out[0]; }
u64 const_check(u64 value) { return check(value); }

static u64 next() {
  state = state * 6364136223846793005u + 1442695040888963407u;
  return state ^ state >> 32;
}

static u64 argument() {
  static const i64 edges[] = {0, 1, -1, 2, 255, -128, 0x8000, 0x7fffffff, 0xffffffff, 1ll << 32};
  u64 choice = next() % 20;
  return choice < 10 ? edges[choice] : next();
}

template <typename T> static void note_bits(const T &object) {
  u64 parts[(sizeof object + 7) / 8];
  memcpy(parts, &object, sizeof object);
  for (u64 part : parts) note(part);
}

static void run(const program &it) {
  for (int i = 0; i < 2 * REACH; i++) {
    bytes[i] = words[i] = longs[i] = next();
    links[i] = links + REACH + state / 256 % 8;
  }
  for (int i = 0; i < SLOTS; i++) out_float[i] = out_double[i] = out[i] = i;
  out_pair = pair{};
  port = 0;
  fuel = 1 + next() % 4;
  u64 a[8];
  for (u64 &value : a) value = argument();
  double x = 1 + (next() >> 12) * 0x1p-52, y = 1 + (next() >> 12) * 0x1p-52;
  auto call = [&](auto function) {
    note_bits(function(a[0], links + REACH, a[1], words + REACH, a[2], a[3], bytes + REACH,
                       longs + REACH, a[4], a[5], a[6], a[7], x, y));
  };
  try {
    it.integer ? call(it.integer) : call(it.real);
  } catch (u64 thrown) {
    note(~thrown);
  }
  fesetround(FE_TONEAREST);
  for (void *link : links) note(u64(link) - u64(links));
  note_bits(longs), note_bits(words), note_bits(bytes);
  note_bits(out), note_bits(out_double), note_bits(out_float), note_bits(out_pair), note(port);
}

int main() {
  const int fatal[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGALRM};
  for (int number : fatal) signal(number, [](int caught) { siglongjmp(rescue, caught); });
  setlinebuf(stdout);
  for (static const program *it = programs; it->integer || it->real; it++) {
    if (int caught = sigsetjmp(rescue, true)) {
      fesetround(FE_TONEAREST);
      printf("signal %d\n", caught);
      continue;
    }
    alarm(10);
    digest = state = it->seed;
    for (int input = 0; input < 12; input++) run(*it);
    printf("digest %llx\n", (unsigned long long) digest);
  }
}
