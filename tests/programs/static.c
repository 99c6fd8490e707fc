/* The limits and the table of a library built with -DSTATIC.  The limits are
   found by trial, and noted for static.t to compare with those it asked for. */
#include "check.h"

static VotingFarm_t *open_farm(void) { return VF_open(1, VF_distance_double); }

static double same_start(void *a, void *b) { return *(char *)a != *(char *)b; }

static void ballots(void) {
  unsigned char mine[VF_MAX_INPUT_MSG + 1];
  for (size_t k = 0; k < sizeof mine; k++) mine[k] = (unsigned char)(k % 251 + 1);
  VotingFarm_t *farm = start_farm(1, same_start, PATIENT);
  VF_result_t r;
  size_t size = sizeof mine;
  while (VF_round(farm, mine, size, &r) == E_VF_INPUT_SIZE) REQUIRE(--size > 0);
  REQUIRE(VF_error == 0);
  note("limit %zu", size);
  check(r.round == 1 && r.agreed == everyone() && r.size == size && !memcmp(r.vote, mine, size),
        "the largest ballot wins, intact");
  set(farm, VFO_Reset());
  check_int(VF_control(farm, VFO_Set_Input_Message(mine, size + 1)), E_VF_INPUT_SIZE,
            "VF_control refuses one byte more");
  set(farm, VFO_Set_Input_Message(mine, size));
  const VF_msg_t *m = VF_get(farm);
  check(m->code == VF_DONE && m->msglen == VF_SUCCESS && !memcmp(m->msg, mine, size),
        "and accepts the largest");
  VF_free(farm);
}

/* Needs one node more than a farm can hold. */
static void voters(void) {
  VotingFarm_t *farm = open_farm();
  int n = 0;
  while (n < nodes() && VF_add(farm, n, 1) == 0) n++;
  check_int(VF_error, E_VF_OVERFLOW, "one voter too many is refused");
  note("limit %d", n);
  if (self() < n) {
    REQUIRE(VF_run(farm) == 0);
    set(farm, VFO_Set_Timeout(PATIENT));
    VF_result_t r = vote_on(farm, self() == n - 1);
    check(voted(r, 0) && r.agreed == bit(n - 1) - 1 && r.dissented == bit(n - 1),
          "the largest farm votes, and hears its last voter");
  }
  VF_free(farm);
}

static void close_farm(VotingFarm_t *farm) {
  REQUIRE(VF_close(farm) == 0);
  REQUIRE(VF_get(farm)->code == VF_QUIT);
}

/* Each farm leaves settings behind that would spoil the next one's vote. */
static void come_and_go(void (*end)(VotingFarm_t *)) {
  enum { FARMS = 2 * VF_MAX_FARMS + 2 };
  int fresh = 0;
  for (int id = 1; id <= FARMS; id++) {
    VotingFarm_t *farm = start_farm(id, VF_distance_double, PATIENT);
    bool blank = VF_result(farm) == NULL;
    VF_result_t r = vote_on(farm, id + (self() == 0));
    fresh += blank && voted(r, id) && r.round == 1 && r.dissented == bit(0);
    set(farm, VFO_Set_Epsilon(10)), set(farm, VFO_Set_Algorithm(VFA_EXACT_CONSENSUS));
    end(farm);
  }
  check_int(fresh, FARMS, "twice as many farms as entries come and go, each starting afresh");
}

static void closed(void) { come_and_go(close_farm); }
static void freed(void) { come_and_go(VF_free); }

static void full_table(void) {
  VotingFarm_t *farms[VF_MAX_FARMS];
  for (int k = 0; k < VF_MAX_FARMS; k++) farms[k] = start_farm(k + 1, VF_distance_double, PATIENT);
  check(!open_farm() && VF_error == E_VF_TOO_MANY, "a full table refuses a farm");
  vote_on(farms[5], 55);
  close_farm(farms[5]), VF_free(farms[9]);
  check(open_farm() == farms[9], "a freed entry is taken before a closed one");
  check(voted(*VF_result(farms[5]), 55), "whose handle is still good");
  check(open_farm() == farms[5], "then the closed one is taken");
  check(!open_farm() && VF_error == E_VF_TOO_MANY, "and the table is full again");
  int right = 0;
  for (int k = 0; k < VF_MAX_FARMS; k++) right += k != 5 && k != 9 && voted(vote_on(farms[k], k), k);
  check_int(right, VF_MAX_FARMS - 2, "the other farms are untouched");
}

static atomic_int holders, clashes;

static int contend(void *unused) {
  for (int tries = 0; tries < 300000 && !clashes; tries++) {
    VotingFarm_t *farm = open_farm();
    if (!farm) continue;
    clashes += ++holders != 1 || VF_add(farm, 0, 1) != 0;
    holders--;
    VF_free(farm);
  }
  return unused != NULL;
}

static void last_entry(void) {
  Thread_t *threads[3];
  for (int k = 1; k < VF_MAX_FARMS; k++) REQUIRE(open_farm() != NULL);
  for (int k = 0; k < COUNT(threads); k++) threads[k] = spawn(contend, NULL);
  for (int k = 0; k < COUNT(threads); k++) join(threads[k]);
  check_int(clashes, 0, "threads that open and free the last entry each get it whole");
  check(open_farm() && !open_farm(), "and leave just that one");
}

int main(int argc, char *argv[]) {
  static const Scenario table[] = {{"ballots", ballots},       {"voters", voters},
                                   {"closed", closed},         {"freed", freed},
                                   {"full-table", full_table}, {"last-entry", last_entry}};
  return run_scenario(table, COUNT(table), argc > 1 ? argv[1] : NULL);
}
