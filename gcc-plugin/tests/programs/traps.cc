// Loads and stores that throw, under -fnon-call-exceptions, in and around loops.
#include <csignal>
#include <cstdio>
#include <sys/mman.h>
#include <unistd.h>

#define APART __attribute__((noipa))

namespace {

struct Fault {};

unsigned trace;
long progress;

struct Guard {
  unsigned mark;
  ~Guard() { trace = trace * 31 + mark; }
};

APART long sum_until_fault(const int *cells, int count) {
  long sum = 0;
  try {
    for (int i = 0; i < count; i++) sum += cells[i] * 3;
  } catch (Fault) {
    return -sum;
  }
  return sum;
}

// The caller's handler sees each store that came before the fault.
APART void copy(int *to, const int *from, int count) {
  for (int i = 0; i < count; i++) {
    progress = i;
    to[i] = from[i] + 1;
    progress = -1;
  }
}

APART long pair_of(const int *cells, int first) {
  Guard guard{unsigned(first)};
  long low = cells[first];
  guard.mark += low;
  return low + cells[first + 1];
}

APART int choose(const int *cell, int wanted) {
  Guard guard{7};
  return wanted ? *cell : 5;
}

// The load is invariant, but may not run before the first store.
APART int invariant(const int *cell, int count) {
  int sum = 0;
  for (int i = 0; i < count; i++) {
    progress = 100 + i;
    sum += *cell;
  }
  return sum;
}

// The same with a handler here, and a variable that has another definition.
APART int invariant_in_try(const int *cell, int count) {
  int value = -3, sum = 0, i = 0;
  try {
    do {
      progress = 200 + i;
      value = *cell;
      sum += value ^ i;
    } while (++i < count);
  } catch (Fault) {
    sum += 1000 + progress;
  }
  return sum + value;
}

template <typename Work> void attempt(Work work) {
  try {
    std::printf("%ld ", long(work()));
  } catch (Fault) {
    std::printf("fault at %ld ", progress);
  }
}

} // namespace

int main() {
  struct sigaction action = {};
  action.sa_handler = [](int) { throw Fault(); };
  action.sa_flags = SA_NODEFER;
  sigaction(SIGSEGV, &action, nullptr);
  long page = sysconf(_SC_PAGESIZE);
  char *pages = (char *)mmap(nullptr, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(pages + page, page, PROT_NONE);
  int *cells = (int *)(pages + page) - 12, spare[24];
  for (int i = 0; i < 12; i++) cells[i] = i * i + 1;

  for (int count = 0; count < 20; count++) {
    attempt([&] { return sum_until_fault(cells, count); });
    attempt([&] { return copy(spare, cells, count), progress; });
    attempt([&] { return pair_of(cells, count); });
    attempt([&] { return choose(cells + count, count % 2); });
    attempt([&] { return invariant(cells + count, count % 3); });
    attempt([&] { return invariant_in_try(cells + count, count % 5); });
    std::printf("%u\n", trace);
  }
}
