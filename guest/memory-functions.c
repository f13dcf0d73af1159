/* GCC calls these to copy and to clear a structure, where the processor has no instruction for that. */
#include <stddef.h>

void *memcpy(void *to, const void *from, size_t size) {
  for (size_t at = 0; at < size; at++) ((volatile char *)to)[at] = ((const char *)from)[at];
  return to;
}

void *memset(void *to, int value, size_t size) {
  for (size_t at = 0; at < size; at++) ((volatile char *)to)[at] = value;
  return to;
}
