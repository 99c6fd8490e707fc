/* The server and its agent, for a library built with -DSERVERNET.  The agent's
   thread hands its link to the main thread, which then plays both the user and
   the agent; so these scenarios hold in real time as well as under a seed. */
#include "check.h"

#include <math.h>
#include <server.h>

enum { FARM = 7 };
static LinkCB_t *agent_link;
static Semaphore_t handed_over;

static int hand_over(LinkCB_t *server) {
  agent_link = server;
  Signal(&handed_over);
  return 0;
}

static void become_agent(void) {
  InitSem(&handed_over, 0);
  REQUIRE(EPX_SetAgent(hand_over) == 0);
}

static ServerMessage_t next_report(void) {
  ServerMessage_t m;
  REQUIRE(comes(ReceiveOption(agent_link)));
  REQUIRE(RecvLink(agent_link, &m, sizeof m) == sizeof m);
  return m;
}

static ServerMessage_t await(int code) {
  ServerMessage_t m;
  do m = next_report();
  while (m.code != code);
  return m;
}

/* Starts the first farm of the node, and takes its introduction. */
static VotingFarm_t *watched_farm(ServerMessage_t *hello) {
  become_agent();
  VotingFarm_t *farm = start_farm(FARM, VF_distance_double, PATIENT);
  Wait(&handed_over);
  *hello = next_report();
  return farm;
}

static void order(ServerMessage_t to, int code, int voter) {
  to.code = code, to.voter = voter;
  REQUIRE(SendLink(agent_link, &to, sizeof to) == sizeof to);
}

/* Orders keep their order, so the answer shows that earlier ones were obeyed. */
static ServerMessage_t state_of(ServerMessage_t client) {
  order(client, SRV_REPORT_STATE, 0);
  return await(SRV_STATE);
}

static void expect_phases(const int *phases, int n, const char *what) {
  int right = 0;
  for (int k = 0; k < n; k++) right += await(SRV_PHASE).phase == phases[k];
  check_int(right, n, what);
}

static void phases(void) {
  static const int start[] = {VFP_INITIALISING, VFP_CONNECTING, VFP_WAITING},
                   good[] = {VFP_BROADCASTING, VFP_VOTING, VFP_WAITING},
                   bad[] = {VFP_BROADCASTING, VFP_VOTING, VFP_FAILED}, end[] = {VFP_QUITTING};
  ServerMessage_t hello;
  VotingFarm_t *farm = watched_farm(&hello);
  check(hello.code == SRV_CONNECT && hello.farm == FARM && hello.voters == nodes() &&
            hello.voter == self(), "a voter first introduces itself");
  expect_phases(start, COUNT(start), "the phases of starting");
  vote_on(farm, 1);
  expect_phases(good, COUNT(good), "the phases of a vote");
  vote_on(farm, self());
  expect_phases(bad, COUNT(bad), "the phases of a failed vote");
  VF_free(farm);
  expect_phases(end, COUNT(end), "the phase of closing");
}

static void expect_culprits(VotingFarm_t *farm, const double *input, uint64_t set,
                            bool succeeds, const char *what) {
  VF_result_t r;
  REQUIRE(VF_round(farm, input, sizeof *input, &r) == 0);
  ServerMessage_t m = await(SRV_CULPRITS);
  check(m.culprits == set && m.succeeded == succeeds && m.round == r.round && m.farm == FARM &&
            m.voter == self() && m.voters == nodes(), "%s", what);
}

static void culprits(void) {
  const double right = 1, wrong = 2, spoiled = NAN;
  ServerMessage_t hello;
  VotingFarm_t *farm = watched_farm(&hello);
  expect_culprits(farm, &right, 0, true, "a clean round has no culprits");
  expect_culprits(farm, self() == 1 ? &wrong : &right, bit(1), true, "a dissenter is reported");
  expect_culprits(farm, self() == 2 ? &spoiled : &right, bit(2), true, "so is a spoiled ballot");
  expect_culprits(farm, self() == 0 ? NULL : &right, bit(0), true, "so is an absent one");
  expect_culprits(farm, self() ? NULL : &right, everyone() - 1, false, "so is a failure");
  VF_free(farm);
}

static void state(void) {
  ServerMessage_t hello;
  VotingFarm_t *farm = watched_farm(&hello);
  ServerMessage_t m = state_of(hello);
  check(m.farm == FARM && m.voters == nodes() && m.voter == self() && m.round == 0 &&
            m.phase == VFP_WAITING && !m.excluded, "an idle voter reports its state");
  vote_on(farm, 1);
  m = state_of(hello);
  check(m.round == 1 && m.succeeded && m.phase == VFP_WAITING, "and after a vote");
  double mine = self();
  if (self() != 0) meet(0);
  REQUIRE(VF_send(farm, 2, VFO_Reset(), VFO_Set_Input_Message(&mine, sizeof mine)) == 0);
  if (self() == 0) {
    m = state_of(hello);
    check(m.round == 2 && m.phase == VFP_BROADCASTING, "and while it waits for its fellows");
    for (int k = 1; k < nodes(); k++) meet(k);
  }
  REQUIRE(VF_get(farm)->code == VF_DONE);
  m = state_of(hello);
  check(m.round == 2 && !m.succeeded && m.phase == VFP_FAILED, "and after a failure");
  VF_free(farm);
}

/* Needs five voters.  One that is excluded is waited for only PATIENT / 64. */
static void exclusion(void) {
  ServerMessage_t hello;
  VotingFarm_t *farm = watched_farm(&hello);
  meet_all();
  order(hello, SRV_EXCLUDE, 0), order(hello, SRV_EXCLUDE, 3);
  ServerMessage_t m = state_of(hello);
  check(m.excluded == (bit(0) | bit(3)) && m.voters == 5, "two are excluded, and N is still 5");
  VF_result_t r = vote_on(farm, 1);
  check(voted(r, 1) && r.absent == m.excluded && r.agreed == everyone() - m.excluded,
        "their ballots are absent, and the other three win");
  check(!await(SRV_CULPRITS).culprits, "the agent is not told that exclusion is a fault");
  check_int(vote_on(farm, self() == 4).outcome, VF_FAILURE, "two of those three are no majority");
  order(hello, SRV_EXCLUDE, 4), state_of(hello);
  set(farm, VFO_Set_Algorithm(VFA_MEDIAN));
  check_int(vote_on(farm, 1).outcome, VF_FAILURE, "two ballots are no quorum, even for a median");
  order(hello, SRV_READMIT, 3), state_of(hello);
  r = vote_on(farm, 2);
  check(voted(r, 2) && r.absent == (bit(0) | bit(4)), "a readmitted voter counts, and only it");
  order(hello, SRV_READMIT, 0), order(hello, SRV_READMIT, 4), state_of(hello);
  check(vote_on(farm, 3).agreed == everyone(), "the farm is whole again");
  VF_free(farm);
}

static void bad_orders(void) {
  ServerMessage_t hello;
  VotingFarm_t *farm = watched_farm(&hello);
  ServerMessage_t other_farm = hello, cut = hello, stranger = hello;
  other_farm.farm++, cut.code = SRV_EXCLUDE;
  const int strangers[] = {-1, hello.client + 1, 1 << 20}, voters[] = {-1, nodes(), 32, 1 << 20};
  for (int k = 0; k < COUNT(voters); k++) order(hello, SRV_EXCLUDE, voters[k]);
  for (int k = 0; k < COUNT(strangers); k++)
    stranger.client = strangers[k], order(stranger, SRV_EXCLUDE, 1);
  order(other_farm, SRV_EXCLUDE, 1), order(hello, 12345, 1), order(hello, SRV_READMIT, 1);
  REQUIRE(SendLink(agent_link, &cut, sizeof cut - 1) > 0);
  check(!state_of(hello).excluded, "orders that make no sense are ignored");
  check(vote_on(farm, 1).agreed == everyone(), "and the farm votes");
  VF_free(farm);
}

static void two_farms(void) {
  ServerMessage_t hello;
  VotingFarm_t *first = watched_farm(&hello);
  VotingFarm_t *second = start_farm(FARM + 1, VF_distance_double, PATIENT);
  ServerMessage_t other = await(SRV_CONNECT);
  check(other.farm == FARM + 1 && other.client != hello.client, "each farm is a client");
  order(other, SRV_EXCLUDE, 1), state_of(other);
  check(vote_on(second, 1).absent == bit(1), "an order reaches the farm that it names");
  check(vote_on(first, 1).absent == 0, "and no other");
  VF_free(first), VF_free(second);
}

/* More farms come and go than the server has places for. */
static void many_clients(void) {
  ServerMessage_t hello;
  int heard = 0;
  VF_free(watched_farm(&hello));
  for (int id = 1; id <= 300; id++) {
    VF_free(start_farm(id, VF_distance_double, PATIENT));
    heard += await(SRV_CONNECT).farm == id;
  }
  check_int(heard, 300, "the agent hears of every farm");
}

static void backlog(void) {
  enum { ROUNDS = 300 };
  ServerMessage_t m;
  VotingFarm_t *farm = watched_farm(&m);
  int right = 0, kept = 0;
  for (int k = 0; k < ROUNDS; k++) right += voted(vote_on(farm, k), k);
  check_int(right, ROUNDS, "votes go on while the agent does not read");
  while (!stays_quiet(agent_link)) kept += next_report().code == SRV_CULPRITS;
  check(kept > 0 && kept < ROUNDS, "its link fills, and reports are dropped");
  vote_on(farm, 0);
  do m = await(SRV_CULPRITS);
  while (m.round <= ROUNDS);
  check(m.round == ROUNDS + 1, "once it reads, it hears of new rounds");
  VF_free(farm);
}

static int old_thread(int *argument) {
  extern LinkCB_t *link2server;
  return Set_Phase(link2server, VFP_VOTING) + *argument;
}

static void names_of_1997(void) {
  int argument = 42;
  char buffer[FTB_ELEMENT_SIZE];
  ServerMessage_t m;
  become_agent();
  REQUIRE((link2server = ConnectServer()) != NULL);
  Wait(&handed_over);
  RTC_Thread_t *rtc = RTC_CreateLThread(link2server, 9, DIR_USER_TYPE, NULL, 0,
                                        (RTC_ptr_t)old_thread, &argument, sizeof(LinkCB_t *));
  check_int(join(rtc), 42, "RTC_CreateLThread runs a function on its argument");
  m = next_report();
  check(m.code == SRV_THREAD && m.voter == 9, "the agent learns the thread's identifier");
  m = next_report();
  check(m.code == SRV_PHASE && m.phase == VFP_VOTING, "and its phase");
  order(m, SRV_EXCLUDE, 2);
  check_int(RecvLink(link2server, buffer, FTB_ELEMENT_SIZE), sizeof m, "an order is one element");
  memcpy(&m, buffer, sizeof m);
  check(m.code == SRV_EXCLUDE && m.voter == 2, "and comes intact");
  check_int(BreakServer(link2server), 0, "BreakServer");
}

static void settings(void) {
  static const double bad[][3] = {{-0.1, 3, 1}, {1.1, 3, 1},   {0.9, 3, 3},   {0.9, 3, -1},
                                  {NAN, 3, 1},  {0.9, NAN, 1}, {0.9, 3, NAN}};
  for (int k = 0; k < COUNT(bad); k++)
    check(EPX_TuneAgent(bad[k][0], bad[k][1], bad[k][2]) == EPX_EINVAL,
          "the tuning %g, %g, %g is refused", bad[k][0], bad[k][1], bad[k][2]);
  check_int(EPX_TuneAgent(0.5, 2, 1), 0, "a good tuning is accepted");
  VF_free(start_farm(FARM, VF_distance_double, PATIENT));
  check_int(EPX_TuneAgent(0.5, 2, 1), EPX_EINVAL, "but not once the agent runs");
  check_int(EPX_SetAgent(hand_over), EPX_EINVAL, "nor can it then be replaced");
}

static void unheard(void) {
  become_agent();
  VotingFarm_t *farm = start_farm(FARM, VF_distance_double, PATIENT);
  check(voted(vote_on(farm, 1), 1), "the farm votes");
  check_int(EPX_SetAgent(hand_over), 0, "and has started no agent");
  VF_free(farm);
}

int main(int argc, char *argv[]) {
  static const Scenario table[] = {
      {"phases", phases},         {"culprits", culprits},         {"state", state},
      {"exclusion", exclusion},   {"bad-orders", bad_orders},     {"two-farms", two_farms},
      {"backlog", backlog},       {"many-clients", many_clients}, {"settings", settings},
      {"names-of-1997", names_of_1997}, {"unheard", unheard}};
  return run_scenario(table, COUNT(table), argc > 1 ? argv[1] : NULL);
}
