/* Runs one Lua script. Lua's sources come without their interpreter.  */
#include <stdio.h>

#include "lauxlib.h"
#include "lualib.h"

int main(int argc, char **argv) {
  lua_State *lua = luaL_newstate();
  luaL_openlibs(lua);
  if (argc != 2 || luaL_dofile(lua, argv[1])) {
    fprintf(stderr, "%s\n", argc == 2 ? lua_tostring(lua, -1) : "usage: host SCRIPT");
    return 1;
  }
  lua_close(lua);
  return 0;
}
