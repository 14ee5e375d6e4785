/* cc: powerpc64le-linux-gnu-gcc-12 | flags: -O2 -fPIC -c | plugin: after=peephole2 */
/* Crashes GCC: the two halves of the address are joined, and only a new pseudo could split them. */
extern __thread int shared;
int get(void) { return shared; }
