extern int renamed (int) __asm__ ("other$name");
extern int café;

void
text (int x)
{
  asm volatile ("# \"quoted\" ) ] \\ \")\n"
                ";; Function fake (fake, funcdef_no=9)\n"
                "(insn 99 0 0 2 (use (const_int 0)) -1 (nil))" : : "r" (x));
  asm ("# basic \")) (");
  café = 1;
}

char
constant (long i)
{
  return "a]b[\"c) (d\n\\ S1 A8]"[i];
}

static __attribute__ ((noinline)) int
helper (int x, int y)
{
  return renamed (x) + y;
}

int
caller (int x)
{
  return helper (x, 3);
}
