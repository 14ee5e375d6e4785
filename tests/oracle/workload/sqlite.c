/* Runs one SQL script on a database in memory, and prints each row.  */
#include <stdio.h>

typedef struct sqlite3 sqlite3;
int sqlite3_open(const char *, sqlite3 **);
int sqlite3_exec(sqlite3 *, const char *, int (*)(void *, int, char **, char **), void *, char **);
int sqlite3_close(sqlite3 *);

#ifdef SILENT
/* Turning every value into text would distort a profile.  */
#define print_row NULL
#else
static int print_row(void *unused, int count, char **values, char **names) {
  for (int i = 0; i < count; i++)
    printf("%s%c", values[i] ? values[i] : "NULL", i + 1 < count ? '|' : '\n');
  return 0;
}
#endif

int main(int argc, char **argv) {
  static char script[1 << 16];
  char *error = "usage: host SCRIPT";
  FILE *file = argc == 2 ? fopen(argv[1], "r") : NULL;
  sqlite3 *db;
  if (!file || !fread(script, 1, sizeof script - 1, file) || sqlite3_open(":memory:", &db)
      || sqlite3_exec(db, script, print_row, NULL, &error)) {
    fprintf(stderr, "%s\n", error);
    return 1;
  }
  return sqlite3_close(db);
}
