/* Counts the calls that the two libraries make to the allocator; the linker
   sends them here (see .make/tests.mk). */
#include "check.h"

static atomic_int allocations;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
void *__real_malloc(size_t size), *__real_calloc(size_t n, size_t size);
void *__wrap_malloc(size_t size), *__wrap_calloc(size_t n, size_t size);

void *__wrap_malloc(size_t size) {
  allocations++;
  return __real_malloc(size);
}

void *__wrap_calloc(size_t n, size_t size) {
  allocations++;
  return __real_calloc(n, size);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void rounds(void) {
  VotingFarm_t *farm = start_farm(1, VF_distance_double, PATIENT);
  check(allocations > 0, "opening a farm is seen to allocate");
  int before = allocations, right = 0;
  for (int k = 0; k < 3000; k++) {
    REQUIRE(VF_send(farm, 2, VFO_Set_Algorithm(k % VF_NB_ALGS), VFO_Set_Broadcast(k / 1000)) == 0);
    right += voted(vote_on(farm, k), k);
  }
  check_int(right, 3000, "every rule and order votes");
  check_int(allocations - before, 0, "no round allocates");
  VF_free(farm);
}

int main(int argc, char *argv[]) {
  static const Scenario table[] = {{"rounds", rounds}};
  return run_scenario(table, COUNT(table), argc > 1 ? argv[1] : NULL);
}
