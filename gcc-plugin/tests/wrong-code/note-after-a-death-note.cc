/* cc: g++-12 | flags: -O2 -fnon-call-exceptions | plugin: after=combine,peephole2 */
/* Aborts if the changed store loses its REG_EH_REGION, which stands after a REG_DEAD. */
#include <signal.h>
__attribute__((noipa)) int pass_on(int x) { return x; }
__attribute__((noipa)) int increment(int *array, long index) {
  try {
    int *place = array + index;
    int old = *place;
    pass_on(old);
    *place = old + 1;
    return place[1];
  } catch (...) {
    return 0;
  }
}
void on_fault(int) { throw 1; }
const int read_only[2] = {1, 2};
int main() {
  signal(SIGSEGV, on_fault);
  return increment((int *)read_only, 0);
}
