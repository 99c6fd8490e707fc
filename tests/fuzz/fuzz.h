/* What the fuzzers share: libFuzzer's entry, a check that is never compiled
   out, and a way to take numbers from the front of the input. */
#ifndef FUZZ_H
#define FUZZ_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define ENSURE(condition) ((condition) ? (void)0 : violated(#condition, __FILE__, __LINE__))

_Noreturn static inline void violated(const char *text, const char *file, int line) {
  fprintf(stderr, "%s:%d: violated: %s\n", file, line, text);
  abort();
}

typedef struct {
  const uint8_t *data;
  size_t size;
} Input;

/* A little-endian number of so many bytes.  Past its end the input is zeros. */
static inline uint64_t take(Input *in, int bytes) {
  uint64_t value = 0;
  for (int k = 0; k < bytes && in->size > 0; k++, in->size--)
    value |= (uint64_t)*in->data++ << 8 * k;
  return value;
}

#endif
