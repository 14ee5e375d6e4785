/* cc: powerpc64le-linux-gnu-gcc-12 | flags: -O2 | plugin: after=peephole2 */
/* Does not link: the high part is folded into the load, whose offset from the TOC is then too large. */
char padding[1 << 20] = {1};
static long count;
__attribute__((noipa)) long next(void) { return ++count; }
int main(void) { return next() + next(); }
