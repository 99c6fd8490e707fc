% The Voting Farm: the master web.  It holds the farm, its examples and its
% tool, and includes the simulator, epxsim.w.
%
% To tangle:  ctangle vf.w     (with CWEBINPUTS=. if TeX is not installed)
%   This needs only the two webs, and writes all the C beside them: libvf is
%   vf.c and vf-*.c, libepxsim is epx-*.c, shared-*.c and either zmq-*.c or
%   nozmq-*.c, and so on.  Compile
%   with -I. -D_GNU_SOURCE -pthread, and -DSODIUM if there is a libsodium.  A header
%   DIR-NAME.h for old programs is installed as DIR/NAME.h.  `make' does all this under build/.
% To weave:   make manual      (the book is then build/vf.pdf)
%   That runs cweave and pdftex, after it has drawn the figures and run the
%   examples whose output the book shows.  The macros are in tex/.

\input macros
\partbefore{VotingFarmTool}{I}{The Voting Farm}{The sixty-one sections of this
part have the numbers and the subjects that they had in 1997. They follow a farm
through its life: it is declared, defined, described, activated and controlled,
and then it votes. Where the original went wrong, a note says how.}
\partbefore{The files of the library}{II}{What the farm adds}{The original
trusted every node to answer. This part has what a farm needs when one does not:
frames that can be checked, deadlines, and a result that names the culprits.
Then it puts the farm to use.}
\partbefore{The EPX calls}{III}{The EPX simulator}{A parallel computer on one
desk: processes for nodes, shared memory for links, faults on request, and a
scheduler that can make the same accident happen twice.}
\partbefore{The labs}{IV}{The course}{Twelve labs and some exercises. Most labs
ask you to predict what a fault will do, and then let you watch; one has you
write a voter of your own.}
\partbefore{The command line}{V}{Appendices}{Code that the tools need, and that
the ideas do not: reading command lines, drawing charts, and all of \.{vfvote},
which votes on logs and on programs. Nothing before this part depends on your
having read it.}
\partbefore{The defects of the original}{}{Back matter}{}
\input front
\input introduction

@s line normal
@s error normal
@s restrict const
@s _Atomic const
@s _Thread_local static
@s _Noreturn static
@s _Static_assert sizeof
@s _Alignas alignas
@s __attribute__ alignas
@s include_next include
@s uint8_t int
@s uint16_t int
@s uint32_t int
@s uint64_t int
@s int32_t int
@s int64_t int
@s intptr_t int
@s atomic_uint int
@s atomic_int int
@s atomic_bool int
@s max_align_t int
@s timespec int
@s VotingFarm_t int
@s VotingFarm int
@s VF_msg_t int
@s VF_result_t int
@s VF_rule_t int
@s VF_ballot_t int
@s Voters int
@s Time int
@s Fellow int
@s Value int
@s Caller int
@s Poll int
@s Search int
@s Wide int
@s Limits int
@s ServerMessage_t int
@s RTC_Thread_t int
@s RTC_ptr_t int
@s Ban int
@s Phase int
@s Beat int
@s Reading int
@s Pulse int
@s Offset int
@s Ticket int
@s Reports int
@s Tally int
@s Stage int
@s VF_voter_t int
@s VF_Voter int
@s Slot int
@s Terms int
@s Seat int
@s Settings int
@s Grievances int
@s Roll int
@s Round int
@s Post int
@s Box int
@s Record int
@s Count int
@s Mark int
@s Heading int
@s Standing int
@s Trial int
@s View int
@s Manner int
@s Clock int
@s Output int
@s Ledger int
@s Crew int
@s Beacon int
@s Liaison int
@s Watch int
@s Census int
@s Need int
@s Holding int
@s Estate int
@s Claim int
@s Wish int
@s Courier int
@s Hold int
@s Parcel int
@s Renewal int
@s Cargo int
@s Progress int
@s Freight int
@s VF_digest_t int
@s Built int
@s csv_parser int

@* VotingFarmTool. A computation that must not go wrong can be done $N$
times, on $N$ processors, and the results compared. But then something has
to do the comparing, and if that one thing fails, all the redundancy was for
nothing. The classical answer is to have $N$ voters as well, one beside each
replica~\cite{johnson89}. Such an arrangement is called a {\it restoring
organ}, and this library builds one, under the name of a {\it voting farm}.
@^restoring organ@>

The user's code on each node is a {\it user module}. It talks only to its
{\it local voter\/} (\figref{module}): it hands over a value, and gets back
a vote.
\figure{module}{All that a user module sees of the farm.}
Meanwhile the voter has sent that value, its {\it ballot}, to each of the
other voters, its {\it fellows}, and has collected theirs (\figref{farm}).
Every voter applies the same rule to the same ballots. No voter is in
charge, so there is none that the farm cannot lose.
\figure{farm}{A farm. Each voter is linked to every other.}
One such exchange is a {\it round}. The $k$th input of every user module
belongs to round~$k$. (A node that has fallen behind may ask to skip some rounds;
that, like all else that this part only mentions, can wait until part~II.)
@^ballot@>@^fellow@>@^round@>@^user module@>

A user module takes five steps, and this part has a chapter for each: it
{\it declares\/} a farm, {\it defines\/} it, {\it describes\/} its members,
{\it activates\/} it, and {\it controls\/} it. Then come the voter and the
rules. The library is made of several small files (\secref{files}), of which
the first holds the steps that bring a farm to life.

A farm of three can outvote one bad node, and a farm of five can outvote two. A
fourth node adds nothing to three in this respect, since a majority of four is
three; that is why $N$ is usually odd. The commonest case, $N=3$, is called
{\it triple modular redundancy\/}~\cite{lyons62}.
@^redundancy@>

@c
#include "vf-farm.h"
@<Voting Farm Definition@>@;
@<The functions |VF_node| and |VF_nodes|@>@;
@<Voting Farm Description@>@;
@<Voting Farm Activation@>@;

@ Prologue. These names have the values that they had in 1997, so that a
program of that year, an {\it old program}, still means what it did. For its
sake we keep even the spelling \.{CONCENSUS}, beside the right one. The prefix
\.{VFA} marks a voting rule, or {\it algorithm\/}; the rules are the subject of
\S52 and what follows it. A call returns 0 or a negative error code, marked
\.{E\_VF}; those below $-27$ are new. There is no need to learn the codes, since |VF_strerror| puts
any of them into words.

@<Prologue@>=
#define VF_MAX_NTS 16 /* voters in a farm */
#define VF_MAX_INPUT_MSG 512 /* bytes in a ballot */
#define VFD_EPSILON 5e-5 /* ballots this close agree, by default */
enum { @+VF_FAILURE, VF_SUCCESS@+ }; /* the outcome of a vote */
enum {
  VFA_EXACT_CONCENSUS, VFA_MAJORITY, VFA_MEDIAN, VFA_PLURALITY,@/
  VFA_WEIGHTED_AVG, VFA_SIMPLE_MAJORITY, VFA_SIMPLE_AVERAGE, VF_NB_ALGS,@/
  VFA_EXACT_CONSENSUS = VFA_EXACT_CONCENSUS,@/
  VFA_MID_VALUE = 7 /* an eighth rule; |VF_NB_ALGS| counts those of 1997 */
};
enum {
  E_VF_OVERFLOW = -1, E_VF_CANT_ALLOC = -2, E_VF_UNDEFINED_VF = -3,@/
  E_VF_WRONG_NODE = -4, E_VF_GETGLOBID = -5, E_VF_CANT_SPAWN = -6,@/
  E_VF_CANT_CONNECT = -7, E_VF_RECVLINK = -8, E_VF_BROADCAST = -9,@/
  E_VF_DELIVER = -10, E_VF_BUSY_SLOT = -11, E_VF_WRONG_VFID = -12,@/
  E_VF_WRONG_DISTANCE = -13, E_VF_INVALID_VF = -14, E_VF_NO_LVOTER = -15,@/
  E_VF_TOO_MANY_LVOTERS = -16, E_VF_WRONG_MSG_NB = -17, E_VF_SENDLINK = -18,@/
  E_VF_INPUT_SIZE = -19, E_VF_UNDESCRIBED = -20, E_VF_INACTIVE = -21,@/
  E_VF_UNKNOWN_SENDER = -22, E_VF_EVENT_TIMEOUT = -23, E_VF_SELECT = -24,@/
  E_VF_WRONG_ALGID = -25, E_VF_NULLPTR = -26, E_VF_TOO_MANY = -27,@/
  E_VF_ACTIVE = -28, E_VF_WRONG_SETTING = -29, E_VF_WRONG_CODE = -30,@/
  E_VF_NO_RESULT = -31, E_VF_FORKED = -32, E_VF_WRONG_VOTER = -33,@/
  E_VF_TOO_LATE = -34, E_VF_NOT_DUE = -35, E_VF_NO_QUORUM = -36,@/
  E_VF_RESTARTED = -37, E_VF_STATE_LOST = -38, E_VF_NOT_FETCHED = -39,@/
  E_VF_STATE_SIZE = -40, E_VF_OTHER_SIZE = -41, E_VF_NO_DIGEST = -42
};

@ The files of the library share a few types and helpers, but no variables. A
node may run |VF_MAX_FARMS| farms, which is 64, from as many threads; so whatever
belongs to a farm is kept in that farm.

The voters of a farm are numbered from~0. A set of them is a machine word, in
which bit~$k$ stands for voter~$k$; so `\.{\&}' gives an intersection and
`\.{\char124}' a union. One idiom recurs throughout the book. The assignment
|set &= set - 1| removes the |lowest| member, and so a loop that repeats it
visits the members in increasing order.

A |Time| counts microseconds. It has 64 bits and does not wrap, and |NEVER| is
later than any other.
\defect{All farms and threads shared their settings, their last error and
their vote.}{The tolerance \eps, the scaling factor, the flag |once|,
|VF_error|, the vote buffer and all static storage were global, so a second
farm changed the votes of the first. Now |VF_error| belongs to a thread, and
the rest to a farm.}

@<Global types and includes@>=
#include <stdbool.h>
#include <vf_voter.h>
typedef uint32_t Voters;
typedef uint64_t Time;
#define NEVER VF_NEVER
static inline Voters only(int k) {@+return (Voters)1 << k;@+}
static inline bool has(Voters set, int k) {@+return set >> k & 1;@+}
static inline void put(Voters *set, int k, bool member) /* into the set, or out of it */
{
  *set = (*set & ~only(k)) | (Voters)member << k;
}

static inline int lowest(Voters set) {@+return __builtin_ctz(set);@+}
static inline int how_many(Voters set)
{
  int n = 0;
  for (; set; set &= set - 1) n++;
  return n;
}

static inline Time earlier(Time a, Time b) {@+return a < b ? a : b;@+}
static inline Time later(Time a, Time b) {@+return a > b ? a : b;@+}

@* Voting Farm Declaration. To declare a farm, a user module writes
`|VotingFarm_t *vf|'. What the pointer points to is private, and here it is.
Its size is fixed. Unless the user asks for repairs (\secref{protect}), it is all
the memory that the farm will ever use, whatever the fellows may do.

It has two halves. The {\it pure voter\/} knows the protocol: what to send, whom
to wait for, and when to vote. It knows nothing of the machine, and is reached
only through calls whose names begin with \.{VF\_voter}. The rest is its {\it
driver}, which has the links, the clock and the threads, and knows nothing of the
protocol. The driver in turn uses no machine but \EPX; that is why the same object
code runs in real time, in a simulation, and across a network.
@^pure voter@>@^driver@>

The five records from |clock| to |liaison| belong to the driver, and we shall explain
their fields as we come to use them. |MAX_VOTERS| and |MAX_BALLOT| are the limits
of \S2, unless the library has been built with smaller ones.

@<Voting Farm Declaration@>=
struct VotingFarm {
  uint32_t magic; /* the constant |MAGIC|, until the farm is freed */
  Semaphore_t lock; /* a thread must hold this to use the rest */
  enum { @+DEFINED, ACTIVE, CLOSED@+ } stage; /* of the farm's life */
  bool retired; /* has it stopped counting toward the limit on farms? */
  int vf_id; /* the number of the farm */
  int N; /* how many voters it has */
  int this_voter; /* which of them is on this node; or |NOBODY| */
  int vf_node_stack[MAX_VOTERS]; /* the node of each voter */
  int vf_ident_stack[MAX_VOTERS]; /* the identifier of its thread */
  struct { @+int node, error;@+ } refused; /* the first member that |VF_add| would not take */
  VF_rule_t rule; /* the algorithm, \eps, scaling factor (\S58) and metric */
  Time timeout; /* the longest that a round may take */
  LinkCB_t *link[MAX_VOTERS]; /* to each fellow */
  Clock clock; /* the time, as we last read it */
  Ledger ledger; /* what the user has given, and has been shown */
  Output output; /* where else the votes are to go (\S22) */
  Crew crew; /* the threads that are at work in the farm */
  Liaison liaison; /* with a server, if there is one (\S46) */
  @<Fields of a farm that only part~II needs@>@;
  VF_voter_t *voter; /* the pure voter, which lives in the |room| */
  _Alignas(max_align_t) uint8_t room[VF_VOTER_ROOM(MAX_VOTERS, MAX_BALLOT)];
};

@ A voter's number is its place in the two {\it stacks\/} above, plain arrays
that are filled alike on every node. For each voter of the farm, itself included, the pure voter has two
|Slot|s: one for a ballot of the present round, and one for a ballot that has come
early. A fellow that runs further ahead than that must leave its ballots in the
link. A slot also notes the settings with which its ballot was cast, so that we can
warn the user if two nodes have chosen different rules.

A ballot's bytes are aligned for any type, and all beyond |size| are zero. So the
user's metric may treat them as a structure, or as a string, even when a faulty node
has sent a single byte.
\defect{The vote buffer had 64 bytes, and an input could have 512.}{A long
ballot that won overwrote whatever came next. Now ballots and votes have one
type.}

@<The records that a voter keeps@>=
typedef struct {
  _Alignas(max_align_t) uint8_t bytes[MAX_BALLOT + 8]; /* zeros follow even the longest */
  size_t size;
} Value;
typedef uint64_t Terms; /* a voter's settings, squeezed into a word */
typedef struct {
  Value value;
  uint64_t round; /* for which it was cast */
  Terms terms; /* of its sender, at that time */
} Slot;

@* Voting Farm Definition. |VF_open| makes an empty farm. Its |id| is any
positive number, the same on every node, that tells this farm from others on
the same nodes. The farm treats ballots as bytes, and knows of their meaning
only what the |distance| function tells it: the {\it metric\/} is given two
ballots, and says how far apart they are.
@^metric@>

The metric is the whole of the farm's knowledge. With a difference it
votes on temperatures, and with a comparison of strings on words; the rules
are the same. A new farm takes the majority, with a timeout of five seconds,
the default~\eps, and a scaling factor of~1.

Here we meet two helpers. The memory comes from |new_farm| (\S33), already cleared.
And every call on a farm ends with |conclude| (\S51), which records the error code,
or~0, where the user can find it under the name |VF_error|.
\defect{The result of |LocalLink| was not checked.}{If the link between user
and voter could not be made, the farm was returned anyway. We need no such
link: the user's thread takes the farm's lock and does the work itself
(\secref{drive}).}

@<Voting Farm Definition@>=
static void define_farm(VotingFarm_t *vf, int id, double @[@](*distance)(void *, void *))
{
  VF_rule_t rule = {VFA_MAJORITY, VFD_EPSILON, 1.0, distance};
  vf->magic = MAGIC;
  vf->vf_id = id;
  vf->this_voter = NOBODY;
  vf->rule = rule;
  vf->timeout = DEFAULT_TIMEOUT;
  InitSem(&vf->lock, 1);
  @<Set up the fields that only part~II needs@>;
}

VotingFarm_t *VF_open(int id, double @[@](*distance)(void *, void *))
{
  VotingFarm_t *vf = NULL;
  int error;
  if (id <= 0) error = E_VF_WRONG_VFID;
  else if (!distance) error = E_VF_WRONG_DISTANCE;
  else error = new_farm(&vf);
  conclude("VF_open", error);
  if (!error) define_farm(vf, id, distance);
  return vf;
}

@* Voting Farm Description. Each call of |VF_add| names the node of one
voter, with an identifier for its thread. Every user module must make the
same calls in the same order. After
\listing
VF_add(vf, 15, 1);  VF_add(vf, 21, 1);  VF_add(vf, 4, 1);
\endlisting
\noindent voter 0 is on node 15, voter 1 on node 21, and voter 2 on node~4.
A node holds at most one voter of a farm, for two would fail together. The
machine has |VF_nodes()| nodes, and |VF_node()| is the one that we are on. The
identifier matters only to a server (\S46); any number will do otherwise.

Most calls have the same shape as this one. First |lock_farm| makes sure of the
pointer, and takes the lock. Then a private function does the work, and returns an
error code. Last, |unlock_farm| gives up the lock and concludes with that code. A
call that fails leaves the members as they were.

The order matters because a voter's number is used for more than a name. It
breaks ties in the rules, fixes the turns of a broadcast, and is the bit
that stands for the voter in a result. It need not be the number of the
node: in the example, if voter~2 dissents, it is node~4 that needs mending.
@^identifier of a voter@>

@<Voting Farm Description@>=
static int add_voter(VotingFarm_t *vf, int node, int identifier)
{
  if (vf->stage != DEFINED) return E_VF_ACTIVE;
  @<Check stacks growth@>;
  if (node < 0 || node >= VF_nodes()) return E_VF_WRONG_NODE;
  for (int k = 0; k < vf->N; k++)
    if (vf->vf_node_stack[k] == node)
      return k == vf->this_voter ? E_VF_TOO_MANY_LVOTERS : E_VF_WRONG_NODE;
  if (node == VF_node()) vf->this_voter = vf->N;
  vf->vf_node_stack[vf->N] = node;
  vf->vf_ident_stack[vf->N] = identifier;
  vf->N++;
  return 0;
}

int VF_add(VotingFarm_t *vf, int node, int identifier)
{
  if (lock_farm(vf, "VF_add") < 0) return VF_error;
  int error = add_voter(vf, node, identifier);
  if (error && !vf->refused.error) {
    vf->refused.node = node;
    vf->refused.error = error;
  }
  return unlock_farm(vf, "VF_add", error);
}

@ Before it takes the lock, |lock_farm| asks two questions. The first
catches the user who did not notice that |VF_open| had failed. The |caller| is
the name of the function that the user called, and is kept for the message.

@<Has |vf| been defined?@>=
if (!vf) return conclude(caller, E_VF_UNDEFINED_VF);

@ The second catches a pointer to something that is not a farm. No test can
be sure of that, but a stray pointer is unlikely to find this number.
\defect{Half of the test for a valid farm could never fail.}{It compared
arrays inside the structure with |NULL|. The other half only looked for
negative numbers.}

@<Is |vf| a valid object?@>=
if (vf->magic != MAGIC) return conclude(caller, E_VF_INVALID_VF);

@ The stacks are full when they hold |MAX_VOTERS|, which is |VF_MAX_NTS|
unless the library has been built without a heap (\S34) and with room for fewer.
\defect{The sixteenth voter was refused, and the seventeenth written out of
bounds.}{The test came after the store, and was off by one.}

@<Check stacks growth@>=
if (vf->N == MAX_VOTERS) return E_VF_OVERFLOW;

@* Voting Farm Activation. |VF_run| connects the local voter to its fellows
and gives it a thread. It does not wait for anybody, so the nodes may start
in any order.

A node may have a {\it server}, a thread that watches over it on behalf of some
larger system (\S46). The voter introduces itself to that, and with |set_phase|
keeps it told of its {\it phase}, or what it is doing. Where there is no server, as in most programs,
those calls do nothing.

Few programs look at what |VF_add| returns. One that describes a farm of three,
on a machine of one node, would run as a farm of one, and succeed in every round
with nobody absent. So |VF_add| has noted the first member that it |refused|, and
now we say so on the standard error stream.
@.node ... was refused@>
\defect{This function did not compile.}{It spelt |MyProcID| as |MyProcId|.}
\defect{A second |VF_run| started a second voter.}{The two then competed for
the same messages.}
\defect{Some errors were returned but not recorded.}{Here and in \S24, a user
who consulted |VF_error| saw the result of an earlier call. Now every call on a
farm leaves through |conclude|.}

@<Voting Farm Activation@>=
static int activate(VotingFarm_t *vf)
{
  if (vf->stage != DEFINED) return E_VF_ACTIVE;
  if (vf->refused.error) @<Warn that a member was refused@>;
  @<Refuse a farm that has no voter on this node, or cannot have links@>;
  @<Set up the pure voter in its |room|@>;
  join_server(vf);
  set_phase(vf, VFP_CONNECTING);
  if (!create_clique(vf)) return E_VF_CANT_CONNECT; /* the links, \S32 */
  @<Note which process runs the farm, and whether its node has been restarted@>;
  vf->crew.thread = spawn_voter(vf, VF_voter); /* the thread, \S30 */
  if (!vf->crew.thread) return E_VF_CANT_SPAWN;
  vf->stage = ACTIVE;
  set_phase(vf, VFP_WAITING);
  return 0;
}

int VF_run(VotingFarm_t *vf)
{
  if (lock_farm(vf, "VF_run") < 0) return VF_error;
  return unlock_farm(vf, "VF_run", activate(vf));
}

@ The calls that need a running voter ask two more questions, in
|check_active|. The first tells the user which step was forgotten.
\defect{An undescribed farm was never reported as such.}{The test was $N<0$,
and $N$ began at zero; so the user got some other error.}

@<Has |vf| been described?@>=
if (vf->N == 0) return E_VF_UNDESCRIBED;

@ The second question catches a missing |VF_run|. A farm goes through its
stages in one direction, from |DEFINED| to |ACTIVE| to |CLOSED|; so one that has
been closed is inactive again, for good.

@<Has |vf| been activated?@>=
if (vf->stage != ACTIVE) return E_VF_INACTIVE;

@* Voting Farm Control. From here on, the user module and its voter deal in
messages. The user sends them by |VF_control| and its relatives, and gets
the answers from |VF_get|. A round goes like this:
\listing
VF_send(vf, 2, VFO_Reset(), VFO_Set_Input_Message(&x, sizeof x));
VF_msg_t *m = VF_get(vf);
if (m->code == VF_DONE && m->msglen == VF_SUCCESS) use(m->msg);
\endlisting
\noindent The first line sends two messages, a {\it reset\/} and an input, which
are made by functions whose names begin with \.{VFO} (\S17). Between that call
and the next the user is free to compute. One who has
nothing else to do may prefer |VF_round| (\secref{round}), which does both.

The reset is the user's word that it has finished with the last vote. An
input that comes without one is refused, so a program cannot begin a round
by accident and be out of step with its fellows ever after. A new farm is
already reset.
@^reset@>

@(vf-control.c@>=
#include <stdarg.h>
#include "vf-farm.h"
@<Function |VF_control_list|@>@;
@<Function |VF_send|@>@;
@<Function |VF_control|@>@;
@<Voting Farm Destruction@>@;
@<Voting Farm Read@>@;

@ A message has a code that says what it means, and two fields whose use
depends on the code.

@<Type |VF_msg_t|@>=
typedef struct {
  int code; /* one of those in \S22 */
  void *msg; /* what the message is about, if that needs a pointer */
  int msglen; /* how many bytes are there; or else a small number */
} VF_msg_t;

@ A user may fill in a message by hand:
\listing
VF_msg_t m = { VF_INP_MSG, "fox", 4 };
VF_control(vf, &m);
\endlisting
\noindent Whatever |msg| points to has been copied by the time the call
returns, and the caller may then change it or free it. The farm never frees
anything of the user's. The one thing that it does not copy is an output
link (\S42).
\defect{An input was copied after the call had returned.}{The text said that
inputs were not copied at all. The code passed a pointer to the voter's
thread, which copied from it whenever it next ran; by then the caller might
be computing the next value in the same place.}

@ It is easier to call a {\it builder}, which returns a message ready to
send. The message has to live somewhere, and the user will not free it. So
each thread has, for each code, a ring of 64 messages. A message thus stays
good until the same thread has built 64 more of its kind, enough for one to
every farm.
@^builder@>

Why a ring for each code, and not one for all? A program may build its
choice of rule once, keep the pointer, and then build an input in every
round. With one ring the sixty-fourth input would overwrite the rule.

Some builders are given a |number| by value, such as a timeout. Their message
must point to it, so it is kept beside the message. The codes are listed in \S22.
\defect{Each builder returned the same static message every time.}{So did
|VF_get|. Two threads, or two uses in one argument list, overwrote each
other.}

@<Build a |VF_msg_t| message@>=
typedef struct {
  VF_msg_t message;
  double number; /* to which the message may point */
} Built;
typedef struct {
  Built slot[VF_MAX_FARMS];
  unsigned used; /* how many messages have ever been built in it */
} Ring;
static _Thread_local Ring rings[VF_AGREEMENT - VF_INP_MSG + 1]; /* one for each code */

VF_msg_t *build(int code, void *msg, int msglen, const double *number)
{
  Ring *ring = &rings[code - VF_INP_MSG];
  unsigned k = ring->used++ % VF_MAX_FARMS;
  Built *built = &ring->slot[k];
  if (number) built->number = *number;
  VF_msg_t message = {code, number ? &built->number : msg, msglen};
  built->message = message;
  return &built->message;
}

@ A builder that is given |NULL| returns |NULL|, which |VF_control| refuses
in its turn. A size too large for an |int| must not wrap round to one that
looks right; so |input_length| turns any size that is too large into
|MAX_BALLOT + 1|, which will be refused too.

@<Input message setup@>=
VF_msg_t *VFO_Set_Input_Message(void *input, size_t size)
{
  if (conclude("VFO_Set_Input_Message", input ? 0 : E_VF_NULLPTR) < 0) return NULL;
  return build(VF_INP_MSG, input, input_length(size), NULL);
}

@ The scaling factor matters only to the weighted average (\S58).
\defect{A null pointer was accepted as a scaling factor.}{The voter crashed
on it later, in another thread.}

@<Scaling factor message setup@>=
VF_msg_t *VFO_Set_Scaling_Factor(double *factor)
{
  if (conclude("VFO_Set_Scaling_Factor", factor ? 0 : E_VF_NULLPTR) < 0) return NULL;
  return build(VF_SCALING_FACTOR, factor, sizeof *factor, NULL);
}

@ The number of a rule travels in |msglen|. Each voter has its own settings,
and the user modules should all choose alike; a voter complains of a fellow that
does not (\secref{terms}).

@<Message to choose the algorithm@>=
VF_msg_t *VFO_Set_Algorithm(int algorithm)
{
  conclude("VFO_Set_Algorithm", 0);
  return build(VF_SELECT_ALG, NULL, algorithm, NULL);
}

@ Messages may be sent several at a time. A list is checked as a whole
before any of it is obeyed, so that a bad message leaves the farm just as it
was. Then it is obeyed in order. No vote is taken on an input until the end
of its list, unless a reset follows it there; so a list may give an input
and {\it then\/} the rule to use on it, as old programs do.

It follows that a rule should come before its input, or in the same list.
The voter uses whatever settings it has when it takes the vote, and between
two calls it may or may not have taken it.
@^list of messages@>

@ These are the codes that pass between a user module and its voter. The last
six are new, and the last three of those choose features that this part can do
without. The {\it patience\/} shortens the wait for a slow fellow when a
majority already agrees (\secref{patience}). A {\it period\/} makes rounds
begin by the clock (\secref{pulse}). And with {\it agreement\/} the voters {\it
relay\/} to one another, in a second exchange, the ballots that they have
received, as a defence against a node that tells each of them something
different (\secref{relay}).

The vote need not go back to the user alone. The voter may be given a link
to an {\it output module}, such as the driver of a valve, and will send each
vote there too (\figref{output}).
\figure{output}{A voter with an output link.}
@^output module@>
\defect{The table of codes was misleading.}{It gave both directions the same
arrow, and said that the algorithm travels in |msg|. The code used |msglen|,
and so do we.}

@<Codes between user and voter@>=
enum {
  VF_INP_MSG = 100, /* to the voter: |msglen| bytes at |msg| are my input */
  VF_OUT_LCB, /* to the voter: |msg| is the output link */
  VF_SELECT_ALG, /* to the voter: use rule number |msglen| */
  VF_DESTROY, /* to the voter: close the farm */
  VF_NOP, /* to the voter: nothing */
  VF_RESET, /* to the voter: get ready for another input */
  VF_REFUSED, /* to the user: I cannot close yet */
  VF_QUIT, /* to the user: I have closed */
  VF_DONE, /* to the user: |msglen| is the outcome, |msg| the vote */
  VF_EPSILON, /* to the voter: |msg| points to the tolerance */
  VF_ERROR, /* to the user: |msglen| is an error code */
  VF_SCALING_FACTOR, /* to the voter: |msg| points to the factor */
  VF_TIMEOUT, /* to the voter: |msg| points to a number of seconds */
  VF_BROADCAST, /* to the voter: broadcast in order number |msglen| (\S40) */
  VF_ABSTAIN, /* to the voter: I have no input this round */
  VF_PATIENCE, /* to the voter: |msg| points to a number of seconds */
  VF_PERIOD, /* to the voter: likewise */
  VF_AGREEMENT /* to the voter: relay the ballots, if |msglen| is not zero */
};

@ Voters have codes of their own, which travel in frames (\secref{frames}). A
farm with the default settings sends only two kinds: ballots, and now and then a
bare word of how far it has come. The six codes after |VF_V_ERROR| are new, and
serve agreement, periods, and the repair of a node that has lost its {\it state},
which is what its program remembers from round to round.

Three of the old codes, |VF_V_DESTROY|, |VF_V_RESET| and |VF_V_ERROR|, would
let one voter reset or stop another. A faulty voter must not have that power;
so we keep their names, and drop any frame that bears them.

@<Codes between voters@>=
enum {
  VF_V_INP_MSG = 200, /* my ballot for this round; if empty, I abstain */
  VF_V_DESTROY = 203,@/
  VF_V_NOP, /* no ballot, but word of how far I have come */
  VF_V_RESET,@/
  VF_V_ERROR = 210,@/
  VF_V_RELAY, /* the ballots that I got from others */
  VF_V_BEAT, /* the time by my clock */
  VF_V_CLAIM, /* what my state is */
  VF_V_ANCHOR, /* and what it was after my last vote */
  VF_V_WISH, /* from whom I want a copy, if anybody */
  VF_V_PIECE /* part of a copy */
};

@ All sending comes to |control|, which is told whose name to put on an error.
It checks that there are from 1 to |VF_MAX_MSGS| messages, which is ten, and
leaves the messages to |obey| (\S38). Each test is made only if those before it
have passed, so the user hears of the first mistake.

@<Function |VF_control_list|@>=
static int control(VotingFarm_t *vf, const char *caller, const VF_msg_t *list, int n)
{
  if (lock_farm(vf, caller) < 0) return VF_error;
  int error = check_active(vf);
  if (!error && (n < 1 || n > VF_MAX_MSGS)) error = E_VF_WRONG_MSG_NB;
  if (!error && !list) error = E_VF_NULLPTR;
  if (!error) error = obey(vf, list, n);
  return unlock_farm(vf, caller, error);
}

int VF_control_list(VotingFarm_t *vf, VF_msg_t *list, int n)
{
  return control(vf, "VF_control_list", list, n);
}

@ |VF_send| takes its messages as arguments, |argc| pointers in all, which
suits the builders. If the count is wrong, or a builder has failed and given |NULL|,
we pass the trouble on for |control| to report.
\defect{|VF_send| lost long lists in silence.}{It took up to 31 messages and
passed them to a function that took 10, whose complaint it threw away. It
had no description, either.}

@<Function |VF_send|@>=
int VF_send(VotingFarm_t *vf, int argc, ...)
{
  VF_msg_t list[VF_MAX_MSGS];
  bool whole = true;
  va_list arguments;
  va_start(arguments, argc);
  int n = argc <= VF_MAX_MSGS ? argc : 0; /* how many we dare to read */
  for (int k = 0; k < n; k++) {
    const VF_msg_t *m = va_arg(arguments, VF_msg_t *);
    if (m) list[k] = *m;
    else whole = false;
  }
  va_end(arguments);
  return control(vf, "VF_send", whole ? list : NULL, argc);
}

@ A single message is sent as a list of one, and so meets the same checks.

@<Function |VF_control|@>=
int VF_control(VotingFarm_t *vf, VF_msg_t *message)
{
  return control(vf, "VF_control", message, 1);
}

@ Closing is a request, which |VF_get| will show to have been granted or
refused (\S41). The pointer |vf| remains good afterwards, so that the last answers
can be read, until the user gives it to |VF_free|. (\S34 has an exception.)

@<Voting Farm Destruction@>=
int VF_close(VotingFarm_t *vf)
{
  VF_msg_t destroy = {VF_DESTROY, NULL, 0};
  return control(vf, "VF_close", &destroy, 1);
}

@ |VF_get| waits for the voter's next answer. If an input awaits its vote, that
will come within the farm's timeout. If not, there may never be an answer, and
we give up after |VF_EVENT_TIMEOUT|, which is ten seconds. The result is never
|NULL|; trouble comes as a message with the code |VF_ERROR|.

The answers need no queue, for they can arise in only one order: refusals to
close while a round is open, then its vote, and last the farewell of a farm
that has closed. So the {\it ledger\/} has just a count of |refusals|, a flag
|farewell|, and a |slot| that follows the user's input. The slot is |VACANT|
after a reset, |PENDING| while an input awaits its vote, |UNREAD| when the vote
has been taken, and |READ| when we have handed it over.

A round leaves a {\it result}, which has the |outcome|, the |vote| if there is
one, and who agreed with it. The vote that |msg| points to is the farm's, and must
not be freed. It is a copy that |show_result| makes in the ledger, so it does not
change under the reader's eyes when the voter ends another round.
\defect{|VF_get| was not described.}{Its timeout and its way of reporting an
error had to be learnt from the code.}

@<Voting Farm Read@>=
@<The function |await_answer|@>@;
static VF_msg_t *take_answer(VotingFarm_t *vf)
{
  Ledger *ledger = &vf->ledger;
  if (ledger->refusals > 0) {
    ledger->refusals--;
    return build(VF_REFUSED, NULL, 0, NULL);
  }
  if (ledger->slot == UNREAD) {
    const VF_result_t *r = show_result(vf);
    ledger->slot = READ;
    return build(VF_DONE, r->vote ? ledger->vote.bytes : NULL, r->outcome, NULL);
  }
  ledger->farewell = false;
  return build(VF_QUIT, NULL, 0, NULL);
}

VF_msg_t *VF_get(VotingFarm_t *vf)
{
  if (lock_farm(vf, "VF_get") < 0) return build(VF_ERROR, NULL, VF_error, NULL);
  int error = await_answer(vf);
  VF_msg_t *m = error ? build(VF_ERROR, NULL, error, NULL) : take_answer(vf);
  unlock_farm(vf, "VF_get", error);
  return m;
}

@ The number of a rule is its place in this table. Each entry looks at a |Poll|
(\S52), which holds the ballots and the distances between them, and returns the
number of the winning ballot or |NO_WINNER|. The rules themselves are in \S53
to~\S60, except for the mid-value, which is a median that fails unless most of
the farm agrees with it (\secref{mid-value}).

@<Voting Algorithms@>=
static int @[@](*const DoVoting[VFA_MID_VALUE + 1])(Poll *) = {@|
  VFA_ExactConsensus, VFA_MajorityVoting, VFA_MedianVoting, VFA_PluralityVoting,@|
  VFA_WeightedAveraging, VFA_SimpleMajorityVoting, VFA_SimpleAverage, VFA_MidValue};

@* The Voter Function. A voter is a state machine. Its function |step|
(\S37) does whatever can be done at once, and never waits. Any thread that
holds the farm's lock may call it, and a user who is waiting for a vote does
so; the |callers| are the user's threads that are now waiting in that way.

The voter's own thread, which runs the function below, is there for the times
when no user is. It steps the machine {\it aloud}, which means that if anything
has changed it wakes the callers. Then it rests, without the lock, until a
frame or a deadline may have given it more to do.

When the farm closes, this thread is the last to leave, and breaks the
links. The fellows see them fail, and know not to wait for us again.

A thread for each fellow, blocked in |RecvLink|, would be easier to write.
But each would need a stack, and a thread that is waiting on a silent fellow
cannot be told that its round is over. With a state machine all the waiting
is in one place (\secref{drive}), where it can be given a limit.
@^state machine@>
\defect{A voter that met an error simply returned.}{Its user and its fellows
then waited for ever. Now the user's mistakes are reported to the user at
once, a fellow's are dropped, and nothing ends the loop but a request to
close.}
\defect{The outcome could be read before it was set.}{An output link that
arrived before the first vote consulted an uninitialised variable.}
\defect{The static array of options was one short.}{Sixteen voters and a
server need seventeen.}

@<The Voter Function@>=
int VF_voter(void *farm)
{
  VotingFarm_t *vf = farm;
  Wait(&vf->lock);
  while (vf->stage == ACTIVE || vf->crew.callers) {
    step_aloud(vf);
    rest(vf);
  }
  set_phase(vf, VFP_QUITTING);
  @<Break all the links of the farm@>;
  Signal(&vf->lock);
  return 0;
}

@ A metric may be as crude as this one, by which two strings are equal or one
apart. An old program may have its own copy of the function; so ours is a {\it
weak\/} symbol, which the linker drops if there is another of the same name.
@^metric@>
\defect{Different strings could agree.}{The example returned the value of
|strcmp|, and a negative distance is less than any~\eps. We also take the
absolute value of whatever a metric returns, for the sake of programs that
copied the mistake.}

@<An example of metric function@>=
__attribute__((weak)) double dstrcmp(void *a, void *b)
{
  const char *s = a, *t = b;
  while (*s && *s == *t) {
    s++;
    t++;
  }
  return *s == *t ? 0 : 1;
}

@ A farm of $N$ voters has a link between every two, $N(N-1)/2$ in all; in the
language of graphs it is a {\it clique}. Each voter makes its $N-1$ ends. If
that fails for lack of memory, those already made are kept, so that |VF_run|
can be tried again.
@^clique@>

@<Create a clique@>=
@<The function |VF_RequestId|@>@;
LinkCB_t *open_link(const VotingFarm_t *vf, int k)
{
  return EPX_OpenLink(vf->vf_node_stack[k], VF_RequestId(vf->vf_id), NULL);
}

bool create_clique(VotingFarm_t *vf)
{
  @<Connect to your $N-1$ fellows@>;
  return true;
}

@ The links' pointers are part of the farm, so it is enough to allocate that.
We count open farms, since a node may have only 64. An old program closes its
farms and never frees them; so a farm is {\it retired}, and leaves the count,
as soon as it has closed.
\defect{Memory leaked.}{The majority and median rules allocated at every
vote, and did not free it all; nor did |VF_open| when it failed. Now a round
allocates nothing.}

@<Allocate a farm, with its array of links@>=
static atomic_int open_farms;
int new_farm(VotingFarm_t **vf)
{
  bool allowed = ++open_farms <= VF_MAX_FARMS; /* one atomic step, for two threads may race */
  *vf = allowed ? calloc(1, sizeof **vf) : NULL;
  if (*vf) return 0;
  open_farms--;
  return allowed ? E_VF_CANT_ALLOC : E_VF_TOO_MANY;
}

void retire_farm(VotingFarm_t *vf)
{
  vf->retired = true;
  open_farms--;
}

void free_farm(VotingFarm_t *vf)
{
  if (!vf->retired) open_farms--;
  free(vf);
}

@ Some systems forbid a heap. In the {\it static build}, which is compiled with
\.{-DSTATIC}, farms come from a table. When no entry is free we take one that
is only retired, and the old pointer to it ceases to be good.
@^static build@>

An entry is claimed by one atomic exchange, and not under a lock. There is
no call that starts the library, and so no moment at which such a lock could
be made ready. We prefer a free entry to a retired one so that old pointers
stay good for as long as they can.
\defect{The static build still called |malloc|, and never used an entry
twice.}{After 64 farms had come and gone, no more could be opened.}
\defect{The static array of inputs was only partly cleared.}{The size given
to |memset| was wrong.}

@<Initialize a farm from the static table@>=
enum { @+FREE, RETIRED, IN_USE@+ };
static VotingFarm_t table[VF_MAX_FARMS];
static atomic_int use[VF_MAX_FARMS];
int new_farm(VotingFarm_t **vf)
{
  for (int wanted = FREE; wanted <= RETIRED; wanted++)
    for (int k = 0; k < VF_MAX_FARMS; k++) {
      int found = wanted;
      if (!atomic_compare_exchange_strong(&use[k], &found, IN_USE)) continue;
      *vf = memset(&table[k], 0, sizeof table[k]);
      return 0;
    }
  return E_VF_TOO_MANY;
}

void retire_farm(VotingFarm_t *vf) {@+use[vf - table] = RETIRED;@+}
void free_farm(VotingFarm_t *vf) {@+use[vf - table] = FREE;@+}

@ We open each link without waiting for its other end. It can be used at
once: a fellow that starts late will find our ballots in it. A fellow that
never starts is merely one that never answers, and needs no case of its own.
\defect{A fellow that never started blocked all the others.}{The links were made by
|ConnectLink|, which waits for the other end without limit. And its result was used before it was compared with
|NULL|.}

@<Connect to your $N-1$ fellows@>=
for (int k = 0; k < vf->N; k++) {
  LinkCB_t **link = &vf->link[k];
  if (k == vf->this_voter || *link) continue;
  *link = open_link(vf, k);
  if (!*link) return false;
}

@ Both ends of a link must quote the same request number. Two nodes have
only one link in a farm, so the farm's number is enough. We move it to the
negative integers, which are thus reserved for farms. A number may be used
again, since requests are paired in order.

Farm~1 thus asks for $-2^{31}+1$, and the greatest farm for $-1$. Since the
number of a farm is positive the sum cannot overflow, and no two farms share
a request.
@^request number@>
\defect{The request number overflowed.}{It was $256(\hbox{id}+1)+16i+j$ for
voters $i<j$. Farms whose numbers differed by $2^{24}$ would take each
other's links, and any farm could take the user's.}

@<The function |VF_RequestId|@>=
static int VF_RequestId(int vf_id)
{
  return INT_MIN + vf_id;
}

@ Here is one step of a voter. We read the clock, move every frame that will
move, and then let the voter act on the time; if it does anything, there may be
more frames to move. The original also polled a link from the user. Our user's
messages do not appear here, having been obeyed as they were sent (\S38).

To let the pure voter act, we give it a {\it tick}, and it answers with a
|deed|. This is |VF_WAIT| if it can do nothing until a frame comes or time
passes; |VF_DECIDED| if it has ended a round; and otherwise some smaller thing,
after which it wants another tick. The frames are moved by |exchange_frames|:
on the way in they pass through \S43, and on the way out through \S40.

The clock is read first, and that order matters. Suppose that this node is
stopped for a minute. If it looked at its links and then at the clock, it
might find no ballots and an expired deadline, and blame its fellows for its
own absence. This way, whatever arrived before the time that we act on has
been read.

A step is true if it changed anything. One that finds nothing new does no harm, so a
thread in doubt may always take one. Much of the later reasoning rests on this: a
needless waking costs a little time, and only a missed one is an error.
\defect{The statistics were written once in a process, to a file that was
not checked.}{These are the timings that the option \.{-DTIMESTATS} asks for;
\secref{timestats} says what it does now.}

@<Poll the farm links and the server link, and act on the time@>=
bool step(VotingFarm_t *vf)
{
  if (vf->stage != ACTIVE) return false;
  bool changed = renew_links(vf); /* to fellows that have died and been started again */
  while (true) {
    Time now = read_clock(&vf->clock);
    changed |= heed_server(vf); /* \S46 */
    changed |= exchange_frames(vf);
    @<Give the voter a tick; |break| if it only waits, and otherwise follow up its |deed|@>;
    changed = true;
  }
  @<Send what is owed apart from frames, and report what is amiss@>;
  return changed;
}

@ A list from the user is gone through twice. The first pass has to follow the
resets and inputs, to know whether each message will find the farm ready for
it. It does that on an |Outlook|, a little model of the farm, which
|check_message| changes as the message would change the farm itself. The second
pass checks again, because a reset may wait, and another thread may use the
farm meanwhile. At the end we wake any threads that are waiting in the farm,
since what they wait for may have happened.

For example, the list ``input, reset, input'' is good on a farm that has
just been reset, and takes part in two rounds; the user sees only the second
vote. The list ``input, input'' is refused whole, and not even its first
input is sent.
\defect{A failed receive could pass for a list of messages.}{Its negative
length was taken modulo an unsigned size.}
\defect{A second input was counted as another voter's.}{The count reached
$N$ too soon, and the vote read an empty slot. |E_VF_BUSY_SLOT| was defined
for this, and never used.}

@<A message from the user module@>=
int obey(VotingFarm_t *vf, const VF_msg_t *list, int n)
{
  Outlook outlook = look_at(vf);
  int error = 0;
  @<Try the whole |list| on the |outlook|, and stop at the first |error|@>;
  for (int k = 0; k < n && !error; k++) {
    const VF_msg_t *m = &list[k];
    outlook = look_at(vf);
    error = vf->stage == ACTIVE ? check_message(m, &outlook) : E_VF_INACTIVE;
    if (!error) @<User message management@>@;
  }
  wake_watchers(vf);
  return error;
}

@ Apart from the request to close, there are three kinds of message. An input begins a round, and sends our
ballot on its way; so does an {\it abstention}, which is an empty ballot that
saves the fellows from waiting for us. A reset waits for that round to end, and
makes way for the next. The rest are settings, and last until they are changed;
only an output link may be forgotten at a reset, as \S42 will explain.
\defect{Rounds could mix.}{Inputs carried no round number. A quick node's
next input could reach a slow voter before its reset; it was counted in the
old round, and then wiped out, so that the new round never ended.}
\defect{An input's size was never checked.}{It was accepted here, and \S40
copied it into a buffer of fixed size.}
\defect{The last voter voted before it had broadcast.}{It then waited for
its user to collect the vote, and all its fellows waited with it. Now no
round ends before the ballot has gone out.}

@<User message management@>=
switch (m->code) {
case VF_INP_MSG: begin_round(vf, m->msg, (size_t)m->msglen);@+break;
case VF_ABSTAIN: begin_round(vf, NULL, 0);@+break;
case VF_RESET: reset(vf);
  if (!vf->output.lasts) set_output(&vf->output, NULL, false, false);
  break;
@t\4@>@<Cases that pass a setting on to the pure voter@>@;
@t\4@>@<Case |VF_DESTROY|@>@;
@t\4@>@<Case |VF_OUT_LCB|@>@;
default: break;
}

@ There are three ways to broadcast. The default, |VFB_EAGER|, posts the
ballot to every fellow at once, and waits for none of them. The other two
are the original's. They send {\it synchronously}, which means that a send is not
over until the fellow has taken the ballot. So they serve one fellow at a time, and
differ in the order: |VFB_IDENTITY| goes $0,1,\ldots,N-1$, while
|VFB_PIPELINED| starts just after the sender and wraps round. That small
difference turns a time of order $N^2$ into one of order~$N$
(\secref{steps}).
@^broadcast@>

For example, voter~2 of five sends to $0,1,3,4$ in the identity order, and
to $3,4,0,1$ in the pipelined. Voter~3 may start once it has heard from
voter~2, so the second order releases it two sends sooner. The ordered
broadcasts are for studying links that hold no messages; where links have
buffers, the eager one has less to wait for.

The driver knows nothing of these orders. It asks the pure voter for the {\it
recipients}, who are the fellows that may be sent something now (\S45), and
|send_frame| tries to put a frame into the link of each. A frame that finds no
room stays owed, and is tried again in a later step. Even a synchronous send
does not make us wait, for it is only an offer, and we look later to see
whether it has been taken. The function is true if anything moved.
\defect{One silent fellow stopped the broadcast.}{A send to it never
returned, and those after it in the order got nothing.}

@<Broadcast the Input Message@>=
bool send_frames(VotingFarm_t *vf)
{
  bool moved = false;
  for (Voters set = VF_voter_recipients(vf->voter); set; set &= set - 1)
    moved |= send_frame(vf, lowest(set));
  @<If a fellow has taken the ballot that we offered it, tell the voter@>;
  return moved;
}

@ A voter refuses to close only while an input awaits its vote. We take a
step first, in case the vote can be had now. The thread is waited for later,
when the lock has been given up.
\defect{Closing a farm ended the program.}{The voter called |exit(0)|, and
freed nothing. Yet a farm that was idle, or had just been reset, could not
be closed at all, for the voter refused until it had broadcast.}

@<Case |VF_DESTROY|@>=
case VF_DESTROY: step_aloud(vf);
  if (vf->ledger.slot == PENDING) vf->ledger.refusals++;
  else close_farm(vf);
  break;

@ An output link may be given at any time. If the round has already been
decided, the link gets that outcome now. It is still the user's link, and
must not be broken while the voter has it; |NULL| takes it back.

In 1997 a reset made the voter forget the link, and programs gave it again
in each round. A message built by hand still has that meaning. One from
|VFO_Set_Output| bears a mark in |msglen|, and its link |lasts|.

A vote is |owed| to the output module until it has been delivered (\S50). The last
step waits until no other thread is using the link that we had before.
@^output module@>
\defect{An output link that came late heard of a success, but not of a
failure.}{Its module then waited for ever.}

@<Case |VF_OUT_LCB|@>=
case VF_OUT_LCB: {
  bool lasts = m->msglen == LASTING_OUTPUT;
  bool decided = vf->ledger.slot == UNREAD || vf->ledger.slot == READ;
  set_output(&vf->output, m->msg, lasts, decided);
  if (vf->output.owed) deliver(vf);
  release_old_output(vf);
  break;
}

@ Now for the fellows. This function takes one frame from voter~|k|, and is
false if there was none. We know who sent a frame by the link that it came
on; nothing in the frame could convince us otherwise.

A link that has failed is news too, and good news of a kind: that fellow is
certainly gone, so no round need wait for it. Anything that does come is passed
to the pure voter (\S44), except for the pieces in which one node sends another
a copy of its memory; those are the driver's own affair.
\defect{The largest inputs could not be received.}{The buffer left no room
for the header. The ballot also began at a misaligned address.}

@<A message from the clique@>=
static bool take_frame(VotingFarm_t *vf, int k)
{
  uint8_t frame[EPX_MAX_POST]; /* the longest message that can be posted */
  int length = EPX_Take(vf->link[k], frame, sizeof frame);
  if (length == EPX_EAGAIN) return false;
  @<If rounds go by the clock, note when this frame came@>;
  if (length < 0) @<Tell the voter that fellow |k| is lost@>@;
  else if (is_piece(frame, length)) take_piece(vf, k, frame, (size_t)length);
  else @<Give the |frame| to the pure voter@>;
  return true;
}

@ Now we are inside the pure voter,~|v|. It has checked a frame |from| some
fellow, and has copied its code, its round and so on into a {\it
heading\/}~|h|. The slots of \S5 are in its {\it box}, and a voter has {\it
answered\/} when its slot for this round is full.

A ballot for the present round is filed in the box, if we are still |CASTING|,
that is, collecting ballots. One for an earlier round is too late to matter.
One for a later round is held, and we read no more from that link until its
round begins. Any sound frame, even a late one, also shows how far its sender
has come. We keep a {\it roll\/} of that, from which we judge whom it is worth
waiting for.

Why read no further? To hold every ballot of a fellow that runs ahead we
should need a queue with no bound. To drop them would be to lose good
ballots. Left in the link they cost us nothing, and when the link is full it
is the sender that finds out.
@^early frame@>
\defect{One input of a different size ended every voter that received
it.}{Two strings of different lengths were enough. Such a ballot is now
merely far from all the others.}
\defect{A fellow's second ballot was counted again.}{Now the first one
stands.}

@<Clique message management@>=
if (h.code == VF_V_INP_MSG) {
  bool in_time = h.round == v->round.number && v->round.stage == CASTING;
  if (in_time && !has(v->box.answered, from)) box_file(&v->box, from, &h, ballot);
  if (h.round > v->round.number) box_hold(&v->box, from, &h, ballot);
}
@<Note in the roll how far the sender has come@>;

@ If two voters send to each other synchronously at the same
moment, each waits for the other to receive, for ever. So under an ordered
broadcast they take turns. Voter~$k$ receives from voters $0$ to $k-1$, in
that order; then it sends; then it receives from the rest. No cycle of
waiting can form, because the lowest voter that has not finished sending is
never waiting to receive.

We keep the order only while it works. When it has taken an eighth of the
timeout, we give it up for this round and finish eagerly.
@^deadlock@>

With three voters it goes like this. Voter~0 has nobody before it, and sends
at once, while the others are both waiting to receive from it. Voter~1 then
sends, to voter~0, which has finished, and to voter~2, which is still
listening. Voter~2 sends last, when both the others have nothing left to do
but receive.

This function of the pure voter says who should be sent our ballot now. The
voter's {\it post\/} knows to whom the ballot is still |owed|. Its {\it view\/}
of the round knows which fellows are |expected| to take part, because they have
not lately failed to. The order is a courtesy, which we extend only to those; a
fellow that may be dead must not hold up the queue.
\defect{A turn that never came stopped everyone after it.}{Voter $k$ would
not broadcast until it held $k+1$ inputs.}

@<Check if it's your turn to broadcast; if so, say to whom@>=
Voters post_ballots(const VF_voter_t *v, const View *view)
{
  const Post *p = &v->post;
  @<Unless we are keeping an order, |return| all who may have the ballot now@>;
  Voters queue = p->owed & view->expected; /* these get it one at a time */
  Voters others = p->owed & ~view->expected; /* and these at once */
  @<If the |queue| is empty, or it is not our turn, |return| the |others| alone@>;
  @<Under the pipelined order, serve the fellows above us before those below@>;
  return others | only(lowest(queue));
}

@ A library built with \.{-DSERVERNET} has a third party to listen to: the {\it
server\/} of its node, which passes on the orders of a diagnostic {\it agent}.
The agent is told who dissented or was absent in each round, and may conclude
that some voter is past trusting (\secref{server}). We never wait for the
server, and if its link is |lost| we go on without it. Nor can it keep us here
by talking, since we take at most |MOST_FRAMES| messages in a step.
@^server@>@^agent@>

@<A message from the server module@>=
bool heed_server(VotingFarm_t *vf)
{
  Liaison *liaison = &vf->liaison;
  ServerMessage_t m;
  int taken;
  for (taken = 0; liaison->link && taken < MOST_FRAMES; taken++) {
    int length = EPX_Take(liaison->link, &m, sizeof m);
    liaison->lost = length < 0 && length != EPX_EAGAIN;
    if (length < 0) break;
    if (length == sizeof m && m.farm == vf->vf_id) @<Server message management@>@;
  }
  return taken > 0;
}

@ There are three orders: to report on ourselves, to {\it exclude\/} a voter, and
to readmit one. An excluded voter's ballot is treated as absent. It still
counts in~$N$, so a majority needs as many ballots as before. Thus an agent can
cost the farm a vote, but under a majority rule it can never make a minority
win.
@^exclusion@>
\defect{The server's messages were received and ignored.}{This section was
empty.}

@<Server message management@>=
{
  Voters whom = m.voter >= 0 && m.voter < vf->N ? only(m.voter) : 0;
  if (m.code == SRV_REPORT_STATE) tell_server(vf, SRV_STATE, 0);
  else if (m.code == SRV_EXCLUDE) liaison->excluded |= whom;
  else if (m.code == SRV_READMIT) liaison->excluded &= ~whom;
  VF_voter_exclude(vf->voter, liaison->excluded);
}

@ When is a round over? With all $N$ ballots in, a complete {\it suite}, it
is over at once. With some
missing, it depends on whether those at hand give a vote. If they do, we wait
only as long as is {\it polite}, which is until no correct fellow could still
be on its way. If they do not, the missing ballots are {\it needed}, and we
wait up to a whole timeout; the next to arrive may turn the failure into a
success. These {\it limits\/} are the subject of \secref{deadlines}. Here it is
enough to know that no round ends before the |soonest| of them, and that which
one applies depends on the outcome. So we take a trial vote, called a {\it
count}, and may throw it away.

There are two special cases. A round is {\it stale\/} if this node has been
held up for so long that a vote would be out of date; it fails at once. And a
farm that wants agreement (\S22) comes through here twice, and the first time
it relays the ballots instead of deciding. The function returns the deed of a
tick (\S37).
\defect{A vote needed all $N$ inputs.}{So a farm masked wrong values, but a
single crash stopped it for good.}

@<Check for a complete message suite; if so, vote, and possibly end the round@>=
static int examine(VF_voter_t *v, const View *view)
{
  bool stale = is_stale(v);
  @<If the ballots are all in and must be relayed, begin that and |return|@>;
  @<Work out the |limit| of each kind of waiting@>;
  if (stale || v->now >= soonest(&limit)) {
    Count count;
    perform_voting(v, stale, &count);
    @<If we need wait no longer for a better |count|, end the exchange and |return|@>;
  }
  @<Tell the fellows if we have all the ballots that we expect, and |return|@>;
}

@ The vote itself is left to |VF_vote| (\S52), which knows nothing of farms. It
gets one ballot for each voter, and a null pointer stands for one that is
absent. We withhold the ballot of a voter that the agent has excluded; and if
the round is stale we withhold them all, so that it fails. The voter's {\it
seat\/} says which of how many voters it is. (A value too large for a ballot can
be voted on by its {\it digest}, a long checksum, and then the user's rule does
not apply; see \secref{parcel}.)
\defect{A bad algorithm number ended the voter.}{It was noticed only here,
long after the call that gave it. Now that call fails.}

@<Perform Voting@>=
static void perform_voting(const VF_voter_t *v, bool stale, Count *count)
{
  VF_ballot_t ballots[MAX_VOTERS], absent = {NULL, 0};
  for (int k = 0; k < v->seat.voters; k++) {
    @<Put the ballot of voter |k| into the |count|@>;
    bool withheld = stale || has(v->settings.excluded, k);
    ballots[k] = withheld ? absent : count->ballot[k];
  }
  @<Choose the |rule|, which is the user's unless the ballots are digests@>;
  VF_vote(&rule, ballots, v->seat.voters, count->vote, &count->result);
}

@ The output module gets the bytes of the vote, or a single zero byte if the
vote failed. We post, so a slow module does not hold up the round; if its link
is full, the vote stays owed, and the next reset will wait for room. We note
which link has been |served|, lest it get the same vote twice. A module that has
kept a reset waiting for a whole timeout is |stalled|, and is not waited for again
until it has made room. A link that has failed is reported once, on the
standard error stream, and then forgotten.
\defect{A failure can look like a vote.}{If ballots are one byte long, a
vote of zero is the same message as a failure. Old output modules depend on
that form, so we keep it: give such a module ballots of at least two bytes.}

@<Deliver the Outcome@>=
bool deliver(VotingFarm_t *vf)
{
  Output *out = &vf->output;
  VF_result_t r;
  VF_voter_result(vf->voter, &r);
  int sent = 0;
  if (out->link && r.vote) sent = EPX_Post(out->link, r.vote, (int)r.size);
  else if (out->link) sent = EPX_Post(out->link, "", 1);
  if (sent == EPX_EAGAIN) return false;
  out->owed = out->stalled = false;
  out->served = out->link;
  if (sent >= 0) return true;
  complain(vf, VF_strerror(E_VF_DELIVER));
  out->link = NULL;
  return true;
}

@ Each thread remembers its last error, and which function met it. As with
|errno|, |VF_error| is a macro that finds the right thread's copy; unlike
|errno|, it is set to zero by a call on a
farm that succeeds.
\defect{|VF_perror| blamed itself.}{It printed its own name in place of the
failing function's, and used the error code as an index without checking
it.}

@<Voting Farm Error Function@>=
static _Thread_local struct {
  int code;
  const char *caller;
} last;

int *VF_error_location(void) {@+return &last.code;@+}

int conclude(const char *caller, int error)
{
  last.caller = caller;
  last.code = error;
  return error;
}

void VF_perror(void)
{
  fprintf(stderr, "%s: %s\n", last.caller ? last.caller : "vf", VF_strerror(last.code));
}

@ The voting rules are pure: they need no \EPX, no heap and no variables
outside their arguments. All eight share a few definitions. Of the $N$
ballots, some may be {\it absent}. One that is not a finite distance from
itself is {\it spoiled}; that is how we catch a NaN without knowing that
ballots are numbers. The rest {\it count}. Two ballots {\it agree\/} if
their distance is at most~\eps. And there is a {\it quorum}: no rule
succeeds unless more than $N/2$ ballots count, so two halves of a divided
farm can never both speak.
@^absent@>@^spoiled@>@^quorum@>@^NaN@>@^agreement@>

The quorum is of the farm, and not of those present. With $N=5$, the ballots
7, 7, 9 and two absences make a quorum, but 7 has only two voices of five
and is no majority. That may seem a waste; but the two that we did not hear
may both have said~9, to a voter that heard them and has acted on it.

Here are the rules at work on the five ballots 1, 2, 2, 3, 12, with a small
\eps, and with 1 as the scaling factor.
\table{.26,.12,.54}
Rule & Vote & Because\cr \midrule
exact consensus & none & the ballots differ\cr
either majority & none & no three agree\cr
plurality & 2 & two agree, and no other two do\cr
median & 2 & first 1 and 12 go, and then a 2 and the 3\cr
mid-value & none & only two agree with the median\cr
weighted average & 2.0005 & the twos have nearly all the weight\cr \noalign{\nobreak}
simple average & 4 & the 12 counts as much as any\cr
\endtable
\noindent Unless the rule is exact consensus or an average, we first look whether more
than half of the farm has the very same bytes. If so, those bytes are the vote
(\secref{identical}).

The rules work on a |Poll|, which has the |n| ballots and the set of those that
are |counting|. A |Set| is a word of bits, as in \S3: |bit(k)| has the one
member~|k|, |in| tests for a member, |first| finds the lowest, and |count| says
how many there are. A set |is_majority| if it has more than $N/2$ members.

@<Voting Functions@>=
int VF_vote(const VF_rule_t *rule, const VF_ballot_t *ballots, int n,@|
    void *vote, VF_result_t *result)
{
  int error = check_vote(rule, ballots, n, vote, result);
  if (error) return error;
  Poll p;
  open_poll(&p, rule, ballots, n);
  int winner = identical_winner(&p);
  if (winner == NO_WINNER && is_majority(&p, p.counting)) winner = DoVoting[rule->algorithm](&p);
  @<Fill in the |result|, and copy the |winner| to |vote|@>;
  return 0;
}

@ The {\it simple majority\/} looks for the ballot that most ballots agree
with, counting itself; of equals, it takes the lowest-numbered. That ballot
wins if its supporters are more than half the farm. They need not agree with
each other. The call of |find_neighbours| makes |near[k]| the set of ballots
that agree with ballot~|k|.
@^simple majority@>

With $\eps=1$, the ballots 0, 0.75, 1.5 have two, three and two supporters,
so 0.75 wins although 0 had enough. Among 0, $-0.75$, 0.75, 50, 60 the
ballot~0 wins with three supporters, two of which are 1.5 apart. The
majority rule of \S55 is stricter, and fails there.
\defect{The simple majority ignored the farm's~\eps.}{It always used the
default. It also returned the first ballot with enough support, where the
text promised the one with the most.}

@<Simple Majority Voting@>=
static int VFA_SimpleMajorityVoting(Poll *p)
{
  find_neighbours(p);
  int best = first(p->counting);
  for (int k = best + 1; k < p->n; k++)
    if (in(p->counting, k) && count(p->near[k]) > count(p->near[best])) best = k;
  return is_majority(p, p->near[best]) ? best : NO_WINNER;
}

@ {\it Exact consensus\/} wants all $N$ ballots, equal to the last bit. It
masks nothing; it is for those who would rather stop than go on after any
fault. It does not use the metric, so $0$ and $-0$ differ, and a NaN is as good
as any other bytes. Ballots with the same bytes are {\it twins}, and the poll
has found them already: |twin[k]| is the first twin of ballot~|k|, and for such
a first one, |twins[k]| is the set of them all.
@^exact consensus@>

@<Exact Consensus@>=
static int VFA_ExactConsensus(Poll *p)
{
  return in(p->counting, 0) && count(p->twins[0]) == p->n ? 0 : NO_WINNER;
}

@* Generalized Voters. Two correct replicas need not give the same bits.
They may read different sensors, or round differently, or be different
programs. Lorczak, Caglayan and Eckhardt~\cite{lorczak89} showed how to vote
in any metric space, and the next four rules follow them.

A {\it block\/} is a set of counting ballots of which every two agree. The
{\it majority\/} rule finds a largest block, the first in lexicographic
order if there are several. If that holds more than half the farm, its
lowest-numbered member is the vote. The search is in \S59.

Suppose that at most $f=\lfloor(N-1)/2\rfloor$ voters are faulty, and the
rest agree. Then the rest are a block, and a majority, so the vote succeeds.
And any majority holds a correct ballot, so the vote is within \eps\ of
one.
@^block@>@^majority@>

Blocks are compared as lists of voters in increasing order, so $\{0,3,4\}$
comes before $\{1,2,3\}$. The choice is arbitrary, but every voter makes the
same one. With $\eps=1$ and the ballots 0, 0.75, 1.5, both $\{0,1\}$ and
$\{1,2\}$ are largest; the vote is~0, and voter~2 has dissented. Now it may
be that voters 1 and~2 were the correct ones. A faulty ballot that stays
close can thus win, and can even put the blame on a correct voter. What it
cannot do is to take the vote more than \eps\ from them all, or to beat
correct ballots that are identical (\secref{identical}).
@^ties@>@^lexicographic order@>

@<Majority Voting@>=
static int VFA_MajorityVoting(Poll *p)
{
  Set block = largest_block(p, p->n / 2 + 1);
  return block ? first(block) : NO_WINNER;
}

@ The {\it median\/} throws out the two ballots that are farthest apart, and
repeats until one or two are left; the lower-numbered is the vote. Of
equally distant pairs, the last in lexicographic order goes. On a line this
strips off the two ends, so the vote lies between correct ballots if most
are correct. It needs no~\eps, and never fails if there is a quorum.
@^median@>

We cannot sort, for a metric does not say which of two ballots is the
greater. Of 1, 3, 5, 7, 9, 10 we drop 1 and~10, then 3 and~9. The vote is~5
and not~6: with only a metric there is no way to make a value halfway
between two others. Once all that are left are twins, with the same bytes,
the answer is known and we stop.

Distances are rounded, and so a very wild ballot is equally far from all the
sane ones. Of 1, 2, $10^{300}$ the pair that goes is the last two, and the
vote is~1.
@^ties@>

Beware of a median of two. If one voter of three is absent and another is
wrong, the lower-numbered wins, right or wrong; it is a toss. The mid-value
rule (\secref{mid-value}) refuses instead.
\defect{A NaN could win the median, or make it loop for ever.}{No comparison
with a NaN is true, so it was never among the farthest. Also, the array that
marked ballots |PRESENT| or |NOT_PRESENT| was sized by the length of an
input, not by~$N$.}

@<Median Voting@>=
static int VFA_MedianVoting(Poll *p)
{
  Set left = p->counting;
  while (count(left) > 2 && !all_twins(p, left)) {
    Set pair = 0;
    @<Find the |pair| of ballots in |left| that are farthest apart@>;
    left -= pair;
  }
  return first(left);
}

@ The {\it plurality\/} takes a largest block even if it is not a majority.
But one ballot alone is no plurality, unless it is the whole farm; and if
two largest blocks have no member in common, they are rivals and neither
wins.
@^plurality@>

So 1, 2, 2, 3, 4 gives~2, while 2, 2, 1, 1, 3 fails. Blocks that overlap are
not rivals, since they are two views of one cluster: with $\eps=1$ the
ballots 0, 0.75, 1.5 give~0. The rule is a bet that faulty replicas do not
agree by chance. It is a good bet when there are many wrong answers, and a
bad one when failures all read zero.
\defect{A tied plurality succeeded.}{Whichever block came first won, so the
vote depended on the numbering of the voters. Yet a farm of one voter
failed.}

@<Plurality Voting@>=
static int VFA_PluralityVoting(Poll *p)
{
  int least = p->n == 1 ? 1 : 2;
  Set block = largest_block(p, least);
  if (!block || has_rivals(p, count(block))) return NO_WINNER;
  return first(block);
}

@ The {\it weighted average\/} is for ballots that are one |double| each. It
gives ballot $x_i$ the weight
$$w_i={1\over1+{1\over a^2}\prod_{j\ne i}d^2(x_i,x_j)},$$
where $a$ is the scaling factor, so a ballot far from the others counts for
almost nothing. The vote is $\sum w_ix_i/\sum w_i$, so only the ratios of the
weights matter. We call $1/w_i$ the {\it burden\/} of a ballot, and hold it in
a |Wide| number, which is like a |double| but cannot overflow (\secref{wide}).
Dividing the least burden by each gives weights between 0 and~1. The vote fails
if every burden is infinite, which takes an infinite distance. Otherwise
|enrol_mean| forms the average, and enters it in the poll as one more ballot,
the winner.
@^weighted average@>

Take the ballots 1, 2, 4 and $a=2$. The products of the distances are 3, 2
and~6, so the weights are $4/13$, $1/2$ and $1/10$, and the vote is
$111/59$, about 1.88. A larger $a$ brings all the weights nearer to~1, and
the vote nearer to the mean.

The formula has a weakness. One zero distance gives a ballot the greatest
weight, however far it is from the rest. If two sensors of five stick at the
same value, as in 10, 10.1, 10.2, 1000, 1000, the vote is very nearly 1000.
This rule does not mask faults as the majority and the median do.
@^scaling factor@>
\defect{A wild first ballot got the greatest weight.}{The product stopped at
$j=i$, where it should have skipped that factor; so $\{1000,10,10.1\}$ gave
999.8. The product could also overflow. The text divided by~$a$ and the code
by~$a^2$; we follow the code.}

@<Weighted Averaging@>=
static int VFA_WeightedAveraging(Poll *p)
{
  Wide burden[VF_MAX_NTS], least = {INFINITE, 0};
  for (Set s = p->counting; s; s &= s - 1) {
    int k = first(s);
    burden[k] = reciprocal_weight(p, k);
    if (wide_less(burden[k], least)) least = burden[k];
  }
  if (least.fraction == INFINITE) return NO_WINNER;
  double weight[VF_MAX_NTS];
  for (Set s = p->counting; s; s &= s - 1) weight[first(s)] = wide_ratio(least, burden[first(s)]);
  return enrol_mean(p, weight);
}

@ Agreement is not transitive: $a$ may be near $b$, and $b$ near $c$, while $a$
is far from~$c$. So the ballots do not fall into classes. Blocks overlap, and
cannot be made into a partition. If we join the ballots that agree, a largest
block is a largest clique in that graph (\figref{blocks}). To find one is hard
in general, but we have at most sixteen vertices, and when all agree there is
nothing to search for. Otherwise we look for a block of each size in turn
(\secref{search}), from the largest that is possible down to the |least| that
would be of use.
\figure{blocks}{Three ballots are near 0, but no three are near each other.}
@^block@>

A ballot can be in a block of a given |size| only if that many agree with it;
we call it |able|. If just enough are able, and they all agree, they are the
block. Take $\eps=1$ and the ballots $-0.75$, 50, 0, 0.5, 0.75, which have 2,
1, 4, 3 and~3 supporters. None is able for size~5, and only one for size~4. For
size~3 the last three are able, and they agree; so the vote is~0, and we never
had to search. When we do, |first_block| tries the subsets of the able ballots
in lexicographic order.
@^clique@>
\defect{Blocks were not what the text said they were.}{The code gathered the
ballots near the first one not yet placed, which makes a star and not a
clique. A faulty first ballot could thus split a true majority, and a false
majority could pass. It also tested $d<\eps$ where the text had $d\le\eps$,
so with $\eps=0$ nothing agreed.}

@<Find a block which is maximal with respect to the metric property@>=
static Set largest_block(Poll *p, int least)
{
  find_neighbours(p);
  for (int size = count(p->counting); size >= least; size--) {
    @<Find the ballots that are |able|, and those that agree with them all in |common|@>;
    bool all_agree = (common & able) == able;
    if (count(able) == size && all_agree) return able;
    Search search;
    Set block = first_block(p, &search, able, size);
    if (block) return block;
  }
  return 0;
}

@ The {\it simple average\/} gives every counting ballot the same weight. It
masks nothing, but it smooths noise. Both averages treat values as points on
a line, so they are wrong for angles: the mean of $359^\circ$ and $1^\circ$
is not $180^\circ$.
@^simple average@>

An average is a new value, and perhaps nobody's ballot. It is compared with
the ballots like any other vote. So 1, 2, 6 gives~3 with success, and with a
small \eps\ all three voters have dissented.
\defect{The averages were unsafe.}{They copied the length of an input out of
a single |double|. One NaN spread to the vote, and a sum of large values
overflowed.}

@<Simple Average@>=
static int VFA_SimpleAverage(Poll *p)
{
  double weight[VF_MAX_NTS];
  for (int k = 0; k < p->n; k++) weight[k] = 1;
  return enrol_mean(p, weight);
}

@ Finally, a voter that has a server (\S46) asks it for a connection to the agent,
and introduces itself. The request is posted, and no answer is needed: from
now on the server passes our reports to the agent, and its orders to us. A
voter that cannot reach its server votes just the same.
@^server@>@^agent@>
\defect{The connection to the agent was never made.}{This section described
the steps, and had no code.}

@<Ask the Server to set up a connection to an Agent@>=
void join_server(VotingFarm_t *vf)
{
  if (vf->liaison.link) return;
  vf->liaison.link = ConnectServer();
  if (!vf->liaison.link) return;
  tell_server(vf, SRV_CONNECT, 0);
  set_phase(vf, VFP_INITIALISING);
}

@* The files of the library. Part~I followed the reader's path; now we must
satisfy the compiler. There are three public headers, each of which includes the one
before: for the rules alone, for a voter alone, and for the farm.
\label{files}

The chapters after this one go from the wire upward. First comes the pure voter
(\secref{alone}), with a chapter for each of its records; its heart is the rule
for how long to wait (\secref{deadlines}), and later chapters let it keep time
(\secref{pulse}), reach agreement (\secref{relay}), take back a node that was
restarted (\secref{newcomers}), and repair its state (\secref{estate}). Then
comes the driver that runs it on \EPX\ (\secref{driver}), and then we finish
the rules (\secref{rules}). A reader who wants only to use a farm may go
straight to \secref{guide}.

@(vf_rules.h@>=
/* The voting rules of the Voting Farm. They need no system and no heap. */
#ifndef VF_RULES_H
#define VF_RULES_H
#include <stddef.h>
#include <stdint.h>
@<Begin \CEE/ linkage@>@;

@<Prologue@>@;

@<The interface of the rules@>@;

@<End \CEE/ linkage@>@;
#endif

@ A {\it result\/} says more than the vote. Its four sets, in which bit~$k$
stands for voter~$k$, name the {\it culprits}. When the vote succeeds, every
voter is in exactly one set. When it fails there is nothing to agree with,
and the first two sets are empty.
@^culprits@>

For the ballots 7, 99, NaN, 7, 7 under the majority rule, |agreed| is
$\{0,3,4\}$, which is the number 25; |dissented| is~2, |spoiled| is~4, and
|absent| is~0. Had the last ballot been absent there would be no vote, and
voter~1 would not be accused: with no majority, we cannot say who is wrong.

@<The interface of the rules@>=
typedef struct {
  int outcome; /* |VF_SUCCESS| or |VF_FAILURE| */
  const void *vote; /* |NULL| on failure */
  size_t size;
  uint64_t round; /* from 1; it is 0 for a vote with no farm */
  uint64_t agreed, dissented, spoiled, absent;
} VF_result_t;

@ |VF_vote| takes from 1 to 16 ballots, of any size, and returns 0 or an
error code. The buffer |vote| must be as large as the largest of them. Here
the metric is given the caller's own pointers, and never two ballots of
different sizes.

@<The interface of the rules@>=

typedef struct {
  const void *data; /* |NULL| if the ballot is absent */
  size_t size;
} VF_ballot_t;
typedef struct {
  int algorithm;
  double epsilon, scaling;
  double @[@](*distance)(void *, void *);
} VF_rule_t;
int VF_vote(const VF_rule_t *rule, const VF_ballot_t *ballots, int n,@|
            void *vote, VF_result_t *result);

double VF_distance_double(void *a, void *b); /* the absolute difference */
double VF_distance_int(void *a, void *b);
double VF_distance_degrees(void *a, void *b); /* of doubles, the short way round */
double dstrcmp(void *a, void *b); /* of strings: 0 if equal, else 1 */

@ The second public header, which is the voter's, is in \secref{alone}. Here is
the third. It is the only one that mentions \EPX, and it does so only because
an output link is one of the machine's.

@(vf.h@>=
/* The Voting Farm: N replicas vote on their values, and mask the faulty ones. */
#ifndef VF_H
#define VF_H
#include <epx.h>
#include <vf_voter.h>
@<Begin \CEE/ linkage@>@;

@<Other public constants@>@;

@<Codes between user and voter@>@;

@<Type |VF_msg_t|@>@;

@<The calls of 1997@>@;

@<The added calls@>@;

@<The calls that repair@>@;

@<End \CEE/ linkage@>@;
#endif

@ Three of these are kept only because old programs may mention them:
|VF_MAXARGS|, |VF_ERROR_NB|, and the second name for the number of farms.

@<Other public constants@>=
#define VF_MAX_FARMS 64 /* open at once on a node */
#define VOTING_FARMS_MAX 64
#define VF_MAX_MSGS 10 /* messages in a list */
#define VF_MAXARGS 31
#define VF_EVENT_TIMEOUT 10 /* seconds that an idle |VF_get| waits */
#define VF_ERROR_NB 28
#ifndef NO
#define NO 0
#endif
#ifndef YES
#define YES 1
#endif
enum { /* the phases of a voter */
  VFP_INITIALISING, VFP_CONNECTING, VFP_BROADCASTING, VFP_VOTING,@/
  VFP_WAITING, VFP_FAILED, VFP_QUITTING
};

@ A program written from the 1997 document uses only these calls, which part~I
has defined. The type of a farm is left incomplete, so no program can depend on
what is in it, and the structure can grow without anything being compiled
again.

@<The calls of 1997@>=
typedef struct VotingFarm VotingFarm_t;
VotingFarm_t *VF_open(int id, double @[@](*distance)(void *, void *));
int VF_add(VotingFarm_t *vf, int node, int identifier);
int VF_run(VotingFarm_t *vf);
int VF_control(VotingFarm_t *vf, VF_msg_t *message);
int VF_control_list(VotingFarm_t *vf, VF_msg_t *list, int n);
int VF_send(VotingFarm_t *vf, int argc, ...); /* pointers to messages */
VF_msg_t *VF_get(VotingFarm_t *vf); /* never |NULL| */
int VF_close(VotingFarm_t *vf); /* answered by |VF_QUIT| or |VF_REFUSED| */
VF_msg_t *VFO_Set_Input_Message(void *input, size_t size);
VF_msg_t *VFO_Set_Scaling_Factor(double *factor);
VF_msg_t *VFO_Set_Algorithm(int algorithm);
void VF_perror(void);
int *VF_error_location(void);
#define VF_error @[(*VF_error_location())@] /* this thread's last error, or 0 */

@ These calls have been added. Beside those that bring a farm to life, a new
program needs little more than |VF_round| and |VF_free|; the guide
(\secref{guide}) shows when the rest are of use.

@<The added calls@>=
int VF_round(VotingFarm_t *vf, const void *input, size_t size, VF_result_t *result);
int64_t VF_next(VotingFarm_t *vf); /* waits for the next round; gives its number, or an error */
const VF_result_t *VF_result(VotingFarm_t *vf); /* the last decided round */
int VF_ballot(VotingFarm_t *vf, int voter, VF_ballot_t *ballot); /* what it said in that round */
int VF_fd(VotingFarm_t *vf); /* a descriptor that is readable when |VF_get| has an answer; or an error */
void VF_free(VotingFarm_t *vf); /* closes the farm if need be */
const char *VF_strerror(int error);
int VF_node(void); /* the number of this node, from 0 */
int VF_nodes(void); /* how many the machine has */
VF_msg_t *VFO_Set_Epsilon(double epsilon);
VF_msg_t *VFO_Set_Timeout(double seconds); /* 5 by default */
VF_msg_t *VFO_Set_Patience(double seconds); /* the timeout by default, or half the period */
VF_msg_t *VFO_Set_Period(double seconds); /* before the first round, alike on every node */
VF_msg_t *VFO_Set_Agreement(int yes); /* alike on every node; |NO| by default */
VF_msg_t *VFO_Set_Output(LinkCB_t *link);
VF_msg_t *VFO_Set_Broadcast(int order);
VF_msg_t *VFO_Reset(void);
VF_msg_t *VFO_Abstain(void); /* no input this round */

@ A program whose nodes are to be restarted and repaired also needs
|VF_protect| (\secref{protect}). The calls that end in \.{\_with} are for one
that brings its own digest.

@<The calls that repair@>=
int VF_protect(VotingFarm_t *vf, void *state, size_t size,@|
               double @[@](*distance)(void *, void *)); /* |NULL| compares by digest */
int VF_round_buffer(VotingFarm_t *vf, void *buffer, size_t size, VF_result_t *result);
int64_t VF_repairs(VotingFarm_t *vf); /* how often the state or a buffer has been overwritten */
#define VF_DIGEST_SIZE 32
typedef void VF_digest_t(uint8_t digest[VF_DIGEST_SIZE], const void *bytes, size_t size);
int VF_protect_with(VotingFarm_t *vf, void *state, size_t size,@|
                    double @[@](*distance)(void *, void *), VF_digest_t *digest);
int VF_round_buffer_with(VotingFarm_t *vf, void *buffer, size_t size,@|
                         VF_result_t *result, VF_digest_t *digest);

@ To describe a farm, a program must know how many nodes there are, and usually
which one it is on. These two functions spare it from learning anything else of
\EPX.
\label{node-calls}

@<The functions |VF_node| and |VF_nodes|@>=
int VF_node(void) {@+return GET_ROOT()->ProcRoot->MyProcID;@+}
int VF_nodes(void) {@+return GET_ROOT()->ProcRoot->nProcs;@+}

@ The private header hides all that it declares from the user's program. It
begins by giving each \EPX\ call its reserved name, so that a program may have
a |Wait| or a |TimeNow| of its own. The two long constants need only be unlikely
to arise by chance; in {\mc ASCII} they spell `\.{VFv1}' and `\.{Last}'.

@(vf-farm.h@>=
#ifndef VF_FARM_H
#define VF_FARM_H
#include "epx-names.h"
#include <stdio.h>
#include <string.h>
#include <vf.h>
#include "vf-base.h"
#pragma GCC @[visibility @t\ @> push(hidden)@]
enum { @+MAGIC = 0x56467631, LASTING_OUTPUT = 0x4c617374, NOBODY = -1, NOT_RUN = -1@+ };
@<The records of a farm@>@;
@<Voting Farm Declaration@>@;
@<Private functions of the farm@>@;
#pragma GCC @[visibility @t\ @> pop@]
#endif

@ The last header has the little that the farm shares with the pure voter.
Storing a value keeps the zeros after it. Only the bytes between the new size
and the old need clearing, since all beyond the old size are zero already.

@(vf-base.h@>=
#ifndef VF_BASE_H
#define VF_BASE_H
@<Global types and includes@>@;
@<The options of the build@>@;
@<The records that a voter keeps@>@;
static inline void set_value(Value *v, const void *bytes, size_t size)
{
  if (size > 0) __builtin_memcpy(v->bytes, bytes, size);
  if (size < v->size) __builtin_memset(v->bytes + size, 0, v->size - size);
  v->size = size;
}

static inline VF_ballot_t as_ballot(const Value *v)
{
  VF_ballot_t ballot = {v->bytes, v->size};
  return ballot;
}

static inline bool is_same(const Value *v, VF_ballot_t b)
{
  return v->size == b.size && b.size > 0 && __builtin_memcmp(v->bytes, b.data, b.size) == 0;
}
#endif

@* The voter alone. A protocol that is mixed up with threads and links can be
tried only by starting processes, a hundred runs a second, and its rare faults
stay hidden. So we keep the protocol apart. The {\it pure voter\/} has no link,
clock, thread, heap or global variable. It is told what has happened, and can be
asked what should happen next. Whoever tells and asks is its {\it driver}.
\label{alone}
@^pure voter@>@^driver@>

The farm is one driver (\secref{driver}). The checkers of \secref{checking} are
two more, which put this very code through millions of runs. And a program with
a network of its own, or with no operating system, can be another
(\secref{bare}). Every driver does the same four things, over and over.

\step{1.} Read the clock.

\step{2.} Send a frame to each of the voter's {\it recipients}, and give it the
frames that have come from the fellows that are {\it audible}, until nothing
more will move.

\step{3.} Call |VF_voter_tick| with the time of step~1. Only here does the voter
act on a deadline, so no ballot that had arrived is overlooked. Unless the answer
is |VF_WAIT|, go back to step~2.

\step{4.} Sleep until an audible link has a frame, a recipient's link has room,
the user has an input, or the {\it alarm\/} is due.

\smallskip\noindent A user that would call |VF_next| has its driver call
|VF_voter_call|, and gives its input when a tick has answered |VF_DUE|. Links
must keep frames whole and in order, and may lose them. Times are in any unit
that the driver likes, and never decrease. Bit~$k$ of a set stands for
voter~$k$.

@(vf_voter.h@>=
/* One voter of the Voting Farm, with no system under it: you supply links and clock. */
#ifndef VF_VOTER_H
#define VF_VOTER_H
#include <vf_rules.h>
@<Begin \CEE/ linkage@>@;

@<Codes between voters@>@;

@<Calls that set a voter up@>@;

@<Calls that tell a voter what has happened@>@;

@<Calls that ask a voter what should happen@>@;

@<Calls that ask a voter what it has found@>@;

@<Calls for lives and repair@>@;

@<End \CEE/ linkage@>@;
#endif

@ The driver supplies the memory, aligned as by |malloc|. A voter holds no
pointers but its metrics, so it may be copied with |memcpy|. A program that
compiles the voter's files itself can reserve |VF_VOTER_ROOM|, or for a lean
voter |VF_LEAN_ROOM|, with the limits of its build (\secref{options}); one that
links the shared library should ask for the size. The two formulas are only upper
bounds, which the compiler checks against the real structure. The calls that can fail
return 0 or an error code.

@<Calls that set a voter up@>=
typedef struct VF_Voter VF_voter_t;
#define VF_VOTER_ROOM(voters, bytes) @[(1024 + 2 * (bytes) + (voters) * (512 + 7 * (bytes)))@]
#define VF_LEAN_ROOM(voters, bytes) @[(624 + 200 * (voters) + (3 * (voters) + 1) * (((bytes) + 31) / 16 * 16))@]
enum { @+VFB_EAGER, VFB_PIPELINED, VFB_IDENTITY@+ }; /* orders of broadcast */
size_t VF_voter_size(void);
int VF_voter_init(VF_voter_t *v, size_t room, int farm, int voters, int me,@|
                  double @[@](*distance)(void *, void *));
int VF_voter_set_rule(VF_voter_t *v, const VF_rule_t *rule); /* majority at first */
int VF_voter_set_timeout(VF_voter_t *v, uint64_t timeout); /* 5000000 at first */
int VF_voter_set_order(VF_voter_t *v, int order);
int VF_voter_set_patience(VF_voter_t *v, uint64_t patience); /* |VF_NEVER| for the default */
int VF_voter_set_period(VF_voter_t *v, uint64_t period); /* before the first round */
int VF_voter_set_agreement(VF_voter_t *v, int yes); /* between rounds */
void VF_voter_exclude(VF_voter_t *v, uint32_t voters); /* their ballots will not count */

@ An input of |NULL| abstains. A fellow is {\it lost\/} when the driver knows
that it has died or closed its farm; one that is merely out of reach is not. A
frame that found its link full is simply not reported as sent, and stays owed.
The time given with a frame should be read {\it after\/} the frame was, if the
voter has a period.

@<Calls that tell a voter what has happened@>=
enum { @+VF_WAIT, VF_AGAIN, VF_DECIDED, VF_DUE, VF_RESTORE@+ }; /* what a tick may answer */
int VF_voter_call(VF_voter_t *v, uint64_t now); /* the user wants a round; see |VF_voter_due| */
int VF_voter_input(VF_voter_t *v, uint64_t now, const void *input, size_t size);
int VF_voter_receive(VF_voter_t *v, uint64_t now, int from,@|
                     const void *frame, size_t length); /* 0 if it was dropped */
void VF_voter_sent(VF_voter_t *v, int to); /* its frame has gone into the link */
void VF_voter_taken(VF_voter_t *v); /* the offer has been taken */
void VF_voter_lost(VF_voter_t *v, int fellow);
int VF_voter_tick(VF_voter_t *v, uint64_t now);

@ Only the ordered broadcasts make {\it offers}, which are frames whose taking
the voter wants to hear of. The |awaited| fellows are those of the audible whose
ballots are still to come; a driver does well to read them first. A driver that
alters a ballot, to play the traitor, must seal its frame again.
@^offer@>

@<Calls that ask a voter what should happen@>=
#define VF_FRAME_HEADER 32 /* bytes before the ballot */
#define VF_MAX_FRAME @[(VF_FRAME_HEADER + VF_MAX_INPUT_MSG + 16)@] /* a claim adds 16 */
#define VF_NEVER UINT64_MAX
uint32_t VF_voter_recipients(const VF_voter_t *v);
size_t VF_voter_frame(const VF_voter_t *v, int to, void *frame); /* returns its length */
uint32_t VF_voter_offers(const VF_voter_t *v); /* whose frame would be an offer */
uint32_t VF_voter_untaken(const VF_voter_t *v); /* who has yet to take one */
uint32_t VF_voter_audible(const VF_voter_t *v);
uint32_t VF_voter_awaited(const VF_voter_t *v);
uint64_t VF_voter_alarm(const VF_voter_t *v); /* or |VF_NEVER| */
int VF_voter_pressing(const VF_voter_t *v); /* may a fellow be waiting on our next move? */
int VF_frame_code(const void *frame);
void VF_frame_seal(void *frame, size_t length);

@ The result and the ballots are those of the last decided round. They point
into the voter, and change when it decides another.

@<Calls that ask a voter what it has found@>=
enum {
  VF_OTHER_VERSION = 1, VF_OTHER_MEMBERS, VF_OTHER_RULE, VF_OTHER_EPSILON,@/
  VF_OTHER_PERIOD, VF_OTHER_AGREEMENT, VF_OTHER_SIZE, VF_OTHER_LIFE
};
int64_t VF_voter_due(const VF_voter_t *v); /* the answer to a call: a round, an error, or 0 if none yet */
int VF_voter_refusal(const VF_voter_t *v); /* why an input may not begin the next round, or 0 */
uint64_t VF_voter_round(const VF_voter_t *v); /* the number of the latest round */
int VF_voter_is_open(const VF_voter_t *v); /* does it await its vote? */
uint32_t VF_voter_trusted(const VF_voter_t *v); /* the fellows that it waits for */
int VF_voter_result(const VF_voter_t *v, VF_result_t *result);
int VF_voter_ballot(const VF_voter_t *v, int voter, VF_ballot_t *ballot);
int VF_voter_complaint(VF_voter_t *v, int *fellow); /* a new difference, or 0 */

@ A driver whose nodes can be restarted says what it knows of that
(\secref{newcomers}): at the start, its own birth and which fellows have had
earlier lives; and later, when it has a fresh link to a new life of a fellow.

One that protects a state (\secref{estate}) calls with a token for it, and if
the answer is positive, copies the state to a spare buffer. While a fellow's
{\it wish\/} is not zero, it sends that fellow the state, from the beginning
whenever the number changes. While it has a {\it source}, it gathers that
fellow's copy in the spare buffer, and reports each piece and the token of the
whole. When a tick answers |VF_RESTORE|, the spare buffer replaces the state.
With a metric there is no spare buffer, and the token does. A round on a buffer
(\secref{parcel}) moves that buffer in the same way.

@<Calls for lives and repair@>=
enum { @+VF_NATIVE, VF_RESETTLED, VF_REJOINED, VF_NEWCOMER@+ };
#define VF_MAX_STATE 67108864 /* 64 MiB, in a state with no metric or in a buffer */
int VF_voter_set_birth(VF_voter_t *v, int birth, uint32_t restarted);
int VF_voter_birth(const VF_voter_t *v);
void VF_voter_reborn(VF_voter_t *v, int fellow);
int VF_voter_protect(VF_voter_t *v, size_t size, double @[@](*distance)(void *, void *));
int VF_voter_claim(VF_voter_t *v, uint64_t now, const void *token, size_t size); /* for |VF_voter_call| */
VF_ballot_t VF_voter_token(const VF_voter_t *v);
uint64_t VF_voter_wish(const VF_voter_t *v, int fellow);
int VF_voter_source(const VF_voter_t *v, uint64_t *wish); /* a fellow, or $-1$ */
void VF_voter_piece(VF_voter_t *v, uint64_t now);
void VF_voter_fetched(VF_voter_t *v, const void *token, size_t size);
int VF_voter_input_token(VF_voter_t *v, uint64_t now, const void *token, size_t size); /* of a buffer */
void VF_voter_forgo(VF_voter_t *v); /* the round is decided, and we have no room for the winner */
int VF_voter_shared(const VF_voter_t *v); /* 1 when the buffer is done with; an error; or 0 */

@ Inside, a voter is a few records. Each has a chapter, and a file that alone
changes it. They are brought together in
\secref{events}. Those that a lean voter does without (\secref{lean}) come last.

@<The type |VF_voter_t|@>=
struct VF_Voter {
  Seat seat; /* which voter this is, of which farm */
  Settings settings; /* what the user has chosen */
  Time now; /* the latest time that it has been told */
  Grievances grievances; /* how fellows' settings differ from ours */
  Roll roll; /* how far each fellow has come, and whether we wait for it */
  Round round; /* the round in hand, and its deadlines */
  Post post; /* what we have yet to send */
  Box box; /* the ballots */
  Record record; /* the last decided round */
  Pulse pulse; /* the farm's clock, if it has a period */
  Ticket ticket; /* which round the user is to do next */
  Census census; /* who has been restarted, and who counts */
  Parcel parcel; /* how far a round on a buffer has gone */
  Hold hold; /* whom we wait for while they get a copy */
  Estate estate; /* what each voter's state is, if it is protected */
  Courier courier; /* who wants a copy, and from whom */
  Tally tally; /* the ballots at second hand, if they are relayed */
};

@ The files of the pure voter include one header, which needs nothing of the
\CEE/ library. It begins with the {\it settings}, which only the user changes
and every record may read. Their times are in the driver's unit.

@(vf-pure.h@>=
#ifndef VF_PURE_H
#define VF_PURE_H
#include "vf-base.h"
#pragma GCC @[visibility @t\ @> push(hidden)@]
typedef struct {
  VF_rule_t rule; /* how ballots are voted on */
  Time timeout; /* the longest that a round may take; we call it $T$ */
  Time patience; /* |NEVER| if it has not been set */
  Time period; /* 0 if there is none */
  int order; /* of the broadcast */
  bool agreement; /* is there a second exchange? */
  Voters excluded; /* whose ballots do not count */
  uint64_t state_size; /* 0 if no state is protected */
  double @[@](*state_distance)(void *, void *); /* |NULL| if it is compared by digest */
} Settings;
@<The records of the pure voter@>@;
@<The type |VF_voter_t|@>@;
@<Private functions of the pure voter@>@;
#pragma GCC @[visibility @t\ @> pop@]
#endif

@*1 Setting up. Zero is the right first value for nearly everything: no round
has begun, and every fellow is trusted. A lean voter (\secref{lean}) ends where
the tokens of its estate would begin.

No time that is set may be longer than |LONGEST|, which is $2^{56}$ units, or
two thousand years of microseconds. That leaves eight bits to spare, so a
timeout can be multiplied by~64 without a check.

@(vf-pure-setup.c@>=
#include "vf-pure.h"
#define LONGEST @[(NEVER >> 8)@]
_Static_assert(sizeof(VF_voter_t) <= VF_VOTER_ROOM(MAX_VOTERS, MAX_BALLOT), "too little room");
_Static_assert(offsetof(VF_voter_t, estate.of) <= VF_LEAN_ROOM(MAX_VOTERS, MAX_BALLOT), "too little room");
size_t VF_voter_size(void) {@+return FULL_VOTER ? sizeof(VF_voter_t) : offsetof(VF_voter_t, estate.of);@+}

int VF_voter_init(VF_voter_t *v, size_t room, int farm, int voters, int me,@|
                  double @[@](*distance)(void *, void *))
{
  @<Refuse a voter that could not work@>;
  Seat seat = {farm, voters, me};
  VF_rule_t rule = {VFA_MAJORITY, VFD_EPSILON, 1.0, distance};
  __builtin_memset(v, 0, VF_voter_size());
  v->seat = seat;
  v->settings.rule = rule;
  v->settings.timeout = DEFAULT_TIMEOUT;
  v->settings.patience = NEVER;
  v->settings.order = DEFAULT_BROADCAST;
  roll_init(&v->roll, fellows(seat));
  return 0;
}

@<Functions that change a setting@>@;

@ A farm has made these checks already, but another driver may not have. Every
later function trusts the seat: it uses |me| as an index, and shifts by
|voters|. So nothing is written until all is known to be in range.

@<Refuse a voter that could not work@>=
if (!v) return E_VF_NULLPTR;
if (room < VF_voter_size()) return E_VF_CANT_ALLOC;
if (farm <= 0) return E_VF_WRONG_VFID;
if (voters < 1) return E_VF_UNDESCRIBED;
if (voters > MAX_VOTERS) return E_VF_OVERFLOW;
if (me < 0 || me >= voters) return E_VF_WRONG_VOTER;
if (!distance) return E_VF_WRONG_DISTANCE;

@ A rule is good if |VF_vote| will take it, and so we try it on an empty poll. The
bound on the timeout keeps sums of times from overflowing.

@<Functions that change a setting@>=
int VF_voter_set_rule(VF_voter_t *v, const VF_rule_t *rule)
{
  VF_ballot_t absent = {NULL, 0};
  VF_result_t result;
  int error = VF_vote(rule, &absent, 1, &absent, &result);
  if (!error) v->settings.rule = *rule;
  return error;
}

int VF_voter_set_timeout(VF_voter_t *v, uint64_t timeout)
{
  if (timeout < 1 || timeout > LONGEST) return E_VF_WRONG_SETTING;
  v->settings.timeout = timeout;
  return 0;
}

int VF_voter_set_order(VF_voter_t *v, int order)
{
  if (order < VFB_EAGER || order > VFB_IDENTITY) return E_VF_WRONG_SETTING;
  v->settings.order = order;
  return 0;
}

void VF_voter_exclude(VF_voter_t *v, uint32_t voters) {@+v->settings.excluded = voters;@+}

@ Some settings cannot change at just any moment. The period fixes when every
round is due, so it must come before the first; and since it is divided into
eighths (\secref{pulse}), it must be at least 8 units. Agreement decides how
many exchanges a round has, and so can change only between rounds.

@<Functions that change a setting@>=
int VF_voter_set_patience(VF_voter_t *v, uint64_t patience)
{
  v->settings.patience = patience == NEVER ? NEVER : earlier(patience, LONGEST);
  return 0;
}

int VF_voter_set_period(VF_voter_t *v, uint64_t period)
{
  if (period < 8 || period > LONGEST) return E_VF_WRONG_SETTING;
  if (v->round.number > 0 || follows(&v->ticket)) return E_VF_TOO_LATE;
  v->settings.period = period;
  return 0;
}

int VF_voter_set_agreement(VF_voter_t *v, int yes)
{
  if (yes && !FULL_VOTER) return E_VF_WRONG_SETTING;
  if (is_open(&v->round)) return E_VF_TOO_LATE;
  v->settings.agreement = yes;
  return 0;
}

@ The last two settings are for repair, and may be passed over until
\secref{newcomers}. A voter's {\it birth\/} says whether its node has been
restarted. If it has, the voter greets its fellows at once, so that they will
not wait for its ballots; the greeting is a wish (\secref{courier}) that asks
for nothing.

@<Functions that change a setting@>=
int VF_voter_set_birth(VF_voter_t *v, int birth, uint32_t restarted)
{
  if (birth != VF_NATIVE && birth != VF_RESETTLED && birth != VF_NEWCOMER) return E_VF_WRONG_SETTING;
  if (v->round.number > 0 || follows(&v->ticket) || v->census.heard) return E_VF_TOO_LATE;
  census_begin(&v->census, birth, restarted);
  post_wish(&v->post, birth == VF_NEWCOMER ? reachable(v) : reachable(v) & restarted);
  return 0;
}

int VF_voter_protect(VF_voter_t *v, size_t size, double @[@](*distance)(void *, void *))
{
  if (!FULL_VOTER) return E_VF_WRONG_SETTING;
  if (size < 1 || size > (distance ? MAX_BALLOT : VF_MAX_STATE)) return E_VF_STATE_SIZE;
  if (is_open(&v->round) || follows(&v->ticket)) return E_VF_TOO_LATE;
  v->settings.state_size = size;
  v->settings.state_distance = distance;
  return 0;
}

@* Frames. What one voter sends another is a {\it frame\/}: four words of
header, and then the ballot (\figref{frame}). The words are little-endian on
every machine. The ballot is the user's bytes, untouched.
\figure{frame}{A frame, eight bytes to a row.}
\label{frames}
@^frame@>

Every frame says how far its sender has come, by a round and a {\it mark}. A
voter has |ARRIVED| at a round when it has finished the one before, has |CAST|
when it sends its ballot, and is |CONTENT| when it has stopped waiting for
ballots. A frame that says no more than this is a {\it word}. In place of a
ballot, a frame may also carry a beat (\secref{pulse}), a relay
(\secref{relay}), a claim (\secref{estate}) or a wish (\secref{courier}). The
two flags are explained in \secref{deadlines}, the four bits above them in
\secref{newcomers}, and the terms in \secref{terms}.
@^mark@>@^word@>

@<The records of the pure voter@>=
typedef struct {
  int farm; /* the number of the farm */
  int voters; /* $N$ */
  int me; /* which of them this is */
} Seat;
typedef enum { @+ARRIVED, CAST, CONTENT@+ } Mark;
enum { @+VOUCHING = 4, ASKING = 8@+ };
typedef struct {
  int code; /* what kind of frame it is (\S23) */
  uint64_t round; /* which round the sender has come to */
  Mark mark; /* and how far in that round */
  unsigned flags; /* in the six bits above the mark */
  Terms terms; /* the sender's settings */
  size_t size; /* of what follows the header */
} Heading;
enum { @+BEAT_SIZE = 40, WISH_SIZE = 24, CLAIM_HEADER = 16@+ }; /* five words, three and two */
enum { @+MAX_PAYLOAD = CLAIM_HEADER + (MAX_BALLOT < 32 ? 32 : MAX_BALLOT)@+ };

@ One file turns headings into bytes and back, and no other knows the layout.
Reading a frame gives |SOUND|, or |DAMAGED|, or the way in which its sender
differs from us. The largest payload is a claim with its token; and since a
beat must fit too, there are always at least 48 bytes.

The last four functions are the arithmetic of majorities. Of $N$ voters,
$f=\lfloor(N-1)/2\rfloor$ may be faulty. So a set of more than~$f$ has a
correct member, and any two sets that are {\it most\/} of the farm have a
member in common. Nearly every argument in this part comes down to one of those
two facts.

@<Private functions of the pure voter@>=
enum { @+DAMAGED = -1, SOUND@+ };
size_t write_frame(uint8_t *frame, Seat sender, const Heading *h);
size_t write_beat(uint8_t *payload, const Beat *b);
Beat read_beat(const uint8_t *payload);
size_t write_claim(uint8_t *payload, const Claim *c);
Claim read_claim(const uint8_t *payload, size_t size);
size_t write_wish(uint8_t *payload, const Wish *w);
Wish read_wish(const uint8_t *payload);
int read_frame(const uint8_t *frame, size_t length, Seat sender, Heading *h);
static inline Voters everyone(Seat s) {@+return only(s.voters) - 1;@+}
static inline Voters fellows(Seat s) {@+return everyone(s) & ~only(s.me);@+}
static inline int most_faulty(Seat s) {@+return (s.voters - 1) / 2;@+} /* we call it $f$ */
static inline bool is_most(Seat s, Voters set) {@+return 2 * how_many(set) > s.voters;@+}

@ The file of frames works upward: from bytes to words, from words to a sealed
header, and then to the payloads that are not ballots.

@(vf-pure-frame.c@>=
#include "vf-pure.h"
@<Functions that load and store a word@>@;
@<Functions that seal a frame@>@;
@<Functions that write a frame@>@;
@<The function |read_frame|@>@;
@<Functions that write and read a beat@>@;
@<Functions that write and read claims and wishes@>@;

@ The constants are the places of the header's four words. We |load| and
|store| a word byte by byte, so that neither the machine's byte order nor the
frame's alignment matters. That costs nothing, for where the order is already
right the compiler turns each function into a single move.

@<Functions that load and store a word@>=
enum { @+LABEL = 0, ROUND = 8, DETAILS = 16, CHECKSUM = 24, FRAME_VERSION = 2@+ };
static inline uint64_t load(const uint8_t b[8])
{
  return (uint64_t)b[0] | (uint64_t)b[1] << 8 | (uint64_t)b[2] << 16 | (uint64_t)b[3] << 24 |@|
    (uint64_t)b[4] << 32 | (uint64_t)b[5] << 40 | (uint64_t)b[6] << 48 | (uint64_t)b[7] << 56;
}

static inline void store(uint8_t b[8], uint64_t w)
{
  uint8_t bytes[8] = {(uint8_t)w, (uint8_t)(w >> 8), (uint8_t)(w >> 16), (uint8_t)(w >> 24),@|
    (uint8_t)(w >> 32), (uint8_t)(w >> 40), (uint8_t)(w >> 48), (uint8_t)(w >> 56)};
  __builtin_memcpy(b, bytes, 8);
}

@ Why check at all, when a damaged ballot would be outvoted? Because the header
is not voted on. One flipped bit in the round number could make a correct fellow
seem to be far in the future, and we should never read its link again. A frame
that is dropped costs only one absence.
@^checksum@>

The checksum takes a word at a time, padding the ballot with zeros. The
multiplier is $2^{64}$ divided by the golden ratio, a usual choice because its
bits have no pattern. It is odd, so each step is a one-to-one function of the
sum so far, and also of the new word. Hence damage that is confined to one word
is {\it certain\/} to be detected. A product carries a change only toward the
high bits; the shift brings it down again, so that damage to two words does not
simply cancel. All this is no defence against a liar, who can seal any frame;
but that is what voting is for.

@<Functions that seal a frame@>=
static uint64_t mix(uint64_t sum, const uint8_t word[8])
{
  sum = (sum ^ load(word)) * 0x9e3779b97f4a7c15u;
  return sum ^ sum >> 32;
}

static uint64_t checksum(const uint8_t *frame, size_t length)
{
  uint64_t sum = 1;
  size_t k;
  for (k = LABEL; k < CHECKSUM; k += 8) sum = mix(sum, frame + k);
  for (k = VF_FRAME_HEADER; k + 8 <= length; k += 8) sum = mix(sum, frame + k);
  if (k == length) return sum;
  uint8_t tail[8] = {0};
  __builtin_memcpy(tail, frame + k, length - k);
  return mix(sum, tail);
}

void VF_frame_seal(void *frame, size_t length)
{
  store((uint8_t *)frame + CHECKSUM, checksum(frame, length));
}

@ The first word says who is speaking, and in what farm. Voter~1 of three, in
farm~7, thus begins each ballot with the bytes 2, 200, 1, 3, 7, 0, 0, 0. The
header is written last, when what follows it is in place.

@<Functions that write a frame@>=
int VF_frame_code(const void *frame) {@+return ((const uint8_t *)frame)[LABEL + 1];@+}
static uint64_t label(Seat sender, int code)
{
  return FRAME_VERSION | (uint64_t)code << 8 | (uint64_t)sender.me << 16 |@|
    (uint64_t)sender.voters << 24 | (uint64_t)sender.farm << 32;
}

size_t write_frame(uint8_t *frame, Seat sender, const Heading *h)
{
  store(frame + LABEL, label(sender, h->code));
  store(frame + ROUND, h->round);
  store(frame + DETAILS, h->size | (h->mark | h->flags) << 16 | h->terms << 24);
  VF_frame_seal(frame, VF_FRAME_HEADER + h->size);
  return VF_FRAME_HEADER + h->size;
}

@ We trust the length that the link reported, and nothing in the frame until it
has been checked against that. The receiver need not take the label apart: it
knows what this fellow ought to have said, and compares. A good checksum with a
wrong label is no accident; most likely the user modules called |VF_add| in
different orders. The label comes after the checksum, so that mere damage is not
reported as a mistake in the program.

@<The function |read_frame|@>=
static bool makes_sense(const Heading *h)
{
  switch (h->code) {
  case VF_V_INP_MSG: return h->mark == CAST && h->size <= MAX_BALLOT;
  case VF_V_NOP: return (h->mark == ARRIVED || h->mark == CONTENT) && h->size == 0;
  case VF_V_RELAY: return h->mark == CAST;
  case VF_V_BEAT: return h->mark == ARRIVED && h->size == BEAT_SIZE;
  case VF_V_CLAIM: case VF_V_ANCHOR:
    return h->mark == ARRIVED && h->size >= CLAIM_HEADER && h->size - CLAIM_HEADER <= MAX_BALLOT;
  case VF_V_WISH: return h->mark == ARRIVED && h->size == WISH_SIZE;
  default: return false;
  }
}

int read_frame(const uint8_t *frame, size_t length, Seat sender, Heading *h)
{
  if (length < VF_FRAME_HEADER || length > VF_FRAME_HEADER + MAX_PAYLOAD) return DAMAGED;
  if (load(frame + CHECKSUM) != checksum(frame, length)) return DAMAGED;
  uint64_t said = load(frame + LABEL);
  int code = (uint8_t)(said >> 8);
  if ((uint8_t)said != FRAME_VERSION) return VF_OTHER_VERSION;
  if (said != label(sender, code)) return VF_OTHER_MEMBERS;
  @<Take the round and the details apart, into |h|@>;
  return h->size == length - VF_FRAME_HEADER && makes_sense(h) ? SOUND : DAMAGED;
}

@ From its low end, the word of details has 16 bits of size, 2 of mark, 6 of
flags and 40 of terms. Any bits at all can be taken apart in this way; it is
|makes_sense| that rejects a mark of~3, or a size that does not suit the code.

@<Take the round and the details apart, into |h|@>=
uint64_t details = load(frame + DETAILS);
h->code = code;
h->round = load(frame + ROUND);
h->size = details & 0xffff;
h->mark = (Mark)(details >> 16 & 3);
h->flags = details >> 16 & 0xfc;
h->terms = details >> 24;

@ A beat (\secref{pulse}) is five words after the header: one for its phase and
two flags, and four times. We need not check them, since every pattern of bits
is some beat, and the clock is built to withstand one that lies.

@<Functions that write and read a beat@>=
enum { @+PHASE_BITS = 3, ASKS = 4, ECHOES = 8@+ };
size_t write_beat(uint8_t *payload, const Beat *b)
{
  store(payload, b->phase | (b->asks ? ASKS : 0u) | (b->echoes ? ECHOES : 0u));
  store(payload + 8, b->origin);
  store(payload + 16, b->sent);
  store(payload + 24, b->yours);
  store(payload + 32, b->heard);
  return BEAT_SIZE;
}

Beat read_beat(const uint8_t *payload)
{
  Beat b;
  b.phase = (Phase)(payload[0] & PHASE_BITS);
  b.asks = payload[0] & ASKS;
  b.echoes = payload[0] & ECHOES;
  b.origin = load(payload + 8);
  b.sent = load(payload + 16);
  b.yours = load(payload + 24);
  b.heard = load(payload + 32);
  return b;
}

@ A claim (\secref{estate}) is two words and a token, and a wish
(\secref{courier}) is three words. The token of a claim that has been read is
not copied. It points into the frame, and is good only as long as that is.

@<Functions that write and read claims and wishes@>=
size_t write_claim(uint8_t *payload, const Claim *c)
{
  store(payload, c->round);
  store(payload + 8, 2 * c->shape + c->wanting);
  __builtin_memcpy(payload + CLAIM_HEADER, c->token.data, c->token.size);
  return CLAIM_HEADER + c->token.size;
}

Claim read_claim(const uint8_t *payload, size_t size)
{
  VF_ballot_t token = {payload + CLAIM_HEADER, size - CLAIM_HEADER};
  Claim c = {load(payload), load(payload + 8) / 2, payload[8] & 1, token};
  return c;
}

size_t write_wish(uint8_t *payload, const Wish *w)
{
  store(payload, w->label);
  store(payload + 8, w->serial);
  store(payload + 16, w->source);
  return WISH_SIZE;
}

Wish read_wish(const uint8_t *payload)
{
  Wish w = {load(payload), load(payload + 8), (Voters)load(payload + 16)};
  return w;
}

@*1 Settings that differ. If one node takes the median and the others the
majority, each may report a different vote with everybody in agreement, and no
result will show it. So a ballot carries the {\it terms\/} on which it was
cast: a byte for the rule, agreement and protection, and two each for digests
of \eps\ and the period. A fellow on other terms earns a complaint, once in its
life for each kind of difference. Its ballot still counts, since the ballot is
not what is wrong.
\label{terms}
@^terms@>@^complaint@>

@<The records of the pure voter@>=
enum { @+KINDS = VF_OTHER_LIFE + 1@+ };
typedef struct {
  Voters found[KINDS]; /* the fellows that have differed in each way */
  Voters unreported[KINDS]; /* those of them of which the driver has not been told */
  uint32_t news; /* the kinds that have somebody unreported; a driver asks after every step */
} Grievances;

@ Most terms are compared once in a round, when it is decided. But a difference
of period or of agreement changes what a frame means, so those two can be asked
about as each frame comes.

@<Private functions of the pure voter@>=
Terms terms_of(const Settings *s);
bool same_period(Terms theirs, const Settings *s);
bool same_agreement(Terms theirs, const Settings *s);
void note_grievance(Grievances *g, int kind, int k);
void compare_terms(Grievances *g, int k, Terms theirs, Terms ours);
int next_grievance(Grievances *g, int *k);
void forgive(Grievances *g, int k);

@ The file has two halves. One squeezes our settings into terms, and the other
keeps track of the fellows whose terms were not the same.

@(vf-pure-terms.c@>=
#include "vf-pure.h"
@<Functions that make and compare terms@>@;
@<Functions that keep grievances@>@;

@ The tolerance and the period are each squeezed into a |digest| of sixteen bits.
We multiply, as the checksum does, and take the top of the product, which depends
on every bit of the number. Two different tolerances have the same digest once in 65536 times. Adding zero
turns $-0$ into~0.

@<Functions that make and compare terms@>=
enum {
  RULE_BITS = 0xf, AGREEMENT_BIT = 0x10, PROTECTION_BIT = 0x20, /* the first byte */
  EPSILON_BITS = 0xffff00, /* the next two */
  PERIOD_SHIFT = 24 /* and the last two */
};
static Terms digest(uint64_t bits) {@+return (bits ^ bits >> 32) * 0x9e3779b97f4a7c15u >> 48;@+}
Terms terms_of(const Settings *s)
{
  double epsilon = s->rule.epsilon + 0.0;
  uint64_t bits;
  __builtin_memcpy(&bits, &epsilon, sizeof bits);
  Terms terms = (Terms)s->rule.algorithm | digest(bits) << 8 | digest(s->period) << PERIOD_SHIFT;
  if (is_protected(s)) terms |= PROTECTION_BIT;
  return s->agreement ? terms | AGREEMENT_BIT : terms;
}

bool same_period(Terms theirs, const Settings *s) {@+return theirs >> PERIOD_SHIFT == digest(s->period);@+}
bool same_agreement(Terms theirs, const Settings *s) {@+return (bool)(theirs & AGREEMENT_BIT) == s->agreement;@+}

@ The pure voter cannot print, so a grievance waits until the driver asks for
it. A fellow that is set up wrongly is wrong in every round, and would fill the
log; hence only what has not been |found| before becomes |unreported|. A new
life of that fellow may have been set up afresh, and so we |forgive| the old
one.

@<Functions that keep grievances@>=
void note_grievance(Grievances *g, int kind, int k)
{
  g->unreported[kind] |= only(k) & ~g->found[kind];
  g->found[kind] |= only(k);
  put(&g->news, kind, g->unreported[kind]);
}

void compare_terms(Grievances *g, int k, Terms theirs, Terms ours)
{
  if ((theirs ^ ours) & RULE_BITS) note_grievance(g, VF_OTHER_RULE, k);
  if ((theirs ^ ours) & EPSILON_BITS) note_grievance(g, VF_OTHER_EPSILON, k);
  if ((theirs ^ ours) & AGREEMENT_BIT) note_grievance(g, VF_OTHER_AGREEMENT, k);
  if ((theirs ^ ours) & PROTECTION_BIT) note_grievance(g, VF_OTHER_SIZE, k);
}

void forgive(Grievances *g, int k)
{
  for (int kind = 1; kind < KINDS; kind++) g->found[kind] &= ~only(k);
}

int next_grievance(Grievances *g, int *k)
{
  if (!g->news) return 0;
  int kind = lowest(g->news);
  *k = lowest(g->unreported[kind]);
  g->unreported[kind] &= ~only(*k);
  put(&g->news, kind, g->unreported[kind]);
  return kind;
}

@* The roll of fellows. A voter that waited for a dead fellow in every round would
run at one round to the timeout. So it keeps an opinion of each, the fellow's {\it
standing\/} (\figref{standing}).
\figure{standing}{The standing of a fellow. From any of these it may also be lost, until it has a new life.}
\label{roll}
@^standing@>

A fellow is {\it trusted\/} until a round ends without it. From then on it is a
{\it suspect}: we still send it our ballots, and count its own when they come
in time, but we wait for it only if there is no vote otherwise. A suspect is
{\it silent\/} if it has made no progress since it last missed a round, and
{\it late\/} if it has. It is not enough to be heard from; a fellow that is
always one round behind is heard from all the time. To be trusted again a
suspect must do well in {\it trials}, which cost us nothing, and then in one
round of {\it probation}, in which we wait for it. Standing is a private
opinion, and is never sent to anyone.

In the literature the roll would be called a {\it failure
detector\/}~\cite{chandra96}, and an unreliable one: it may suspect a fellow
that is only slow, and must be able to change its mind. That is why it decides
only whom we wait for, and never whose ballot counts.
@^failure detector@>
@^probation@>@^trusted fellow@>@^suspect@>@^silent fellow@>

@<The records of the pure voter@>=
typedef enum { @+TRUSTED, SILENT, LATE, ON_PROBATION, LOST@+ } Standing;
@<The type |Trial|@>@;
typedef struct {
  uint64_t reached; /* the latest round that it is known to have come to */
  Mark mark; /* how far it has come in that round */
  unsigned flags; /* of the frame that said so */
  Standing standing; /* our opinion of it */
  Time missed; /* if it is silent, when the first round that it missed began */
  Trial trial; /* how it is doing, if it is not trusted */
} Fellow;

@ The other files think in sets, and so the roll keeps a summary of itself. Links
keep order; so once a fellow has {\it moved on\/} to a later round, a ballot of its
that has not come is not coming. That is how a node that was stopped gets through
the rounds that it missed. It reads what its links could hold, and fails the rest
at once.
@^moved on@>

@<The records of the pure voter@>=
typedef struct {
  uint64_t round; /* ours, to which the sets refer */
  Voters trusted, suspects; /* the first includes those on probation; the lost are in neither */
  Voters moved_on; /* those that have reached a later round */
  Voters content; /* those that are |CONTENT| in this round, or have moved on */
  Voters vouching; /* those that have moved on, with that flag */
  Voters asking; /* those whose latest frame has that flag */
  Fellow fellow[MAX_VOTERS];
} Roll;

@ The roll is told when a round begins and ends, when a frame comes, and when a
link fails or is renewed. It never looks at a ballot; a fellow that is always
wrong, but always on time, stays trusted. The fellows that are not lost are
{\it reachable}, and they are the ones to which we send.

@<Private functions of the pure voter@>=
void roll_init(Roll *r, Voters all);
void roll_begin(Roll *r, uint64_t round, Time now, const Settings *s);
void roll_hear(Roll *r, int k, const Heading *h, Time now, const Settings *s);
void roll_miss(Roll *r, Voters missed, Time began, Time now);
void roll_close(Roll *r, Time began, Time now);
void roll_lose(Roll *r, int k);
void roll_renew(Roll *r, int k);
void roll_excuse(Roll *r, int k);
void roll_favour(Roll *r, int k, const Settings *s);
Voters on_probation(const Roll *r);
static inline bool has_cast(const Fellow *f, uint64_t round)
{
  return f->reached > round || (f->reached == round && f->mark >= CAST);
}

uint64_t reached_by_most(const Roll *r, Seat seat);
static inline Voters reachable(const VF_voter_t *v) {@+return v->roll.trusted | v->roll.suspects;@+}

@ The roll's file begins with the summary, which every change must keep true.
Then comes the judging of a suspect, which is the hard part; and after that one
short function for each thing that can happen to a fellow.

@(vf-pure-roll.c@>=
#include "vf-pure.h"
@<Functions that keep the summary of the roll@>@;
@<The function |judge|@>@;
@<Functions that change a standing@>@;
@<The function |reached_by_most|@>@;

@ Whatever changes a fellow's progress or its standing brings that part of the
summary up to date. Within a life and a round, progress is never undone.

@<Functions that keep the summary of the roll@>=
static inline void summarize_progress(Roll *r, int k)
{
  const Fellow *f = &r->fellow[k];
  bool moved_on = f->reached > r->round;
  if (moved_on) r->moved_on |= only(k);
  if (moved_on || (f->reached == r->round && f->mark == CONTENT)) r->content |= only(k);
  put(&r->vouching, k, moved_on && (f->flags & VOUCHING));
  put(&r->asking, k, f->flags & ASKING);
}

static void summarize(Roll *r, int k)
{
  Standing standing = r->fellow[k].standing;
  put(&r->trusted, k, standing == TRUSTED || standing == ON_PROBATION);
  put(&r->suspects, k, standing == SILENT || standing == LATE);
}

@ A trial measures a suspect's {\it lag\/}: the time from our own input until
its ballot for the same round comes, which may be many rounds later. The
suspect is {\it punctual\/} if its lag is no more than a correct node's could
be, and {\it gaining\/} if it is less by a sixteenth than in the trial before.
@^trial@>@^lag@>@^punctual fellow@>

While a suspect gains, we leave it alone. Take a farm with a round every 10~ms
and a timeout of 5~s, and a node that comes back after a minute, able to go
twice as fast. Its lags are 60~s, 30~s, 15~s and so on. At 0.9~s it is
punctual, but to wait for it then would cost the others ninety rounds. When two
trials agree it has caught up, and its probation costs nothing.

A suspect that does not gain gets its probation too, however late it is. In a
farm that runs as fast as it can, such a {\it straggler\/} computes no faster
than the rest, and would be lost for good unless they waited. It will fail; but
if its next lag shows that the wait was not wasted, it gets another.
@^straggler@>

If the wait was wasted, the fellow is late by nature, and we {\it ban\/} it
from probation: for eight timeouts, and sixteen times as long after each
further failure. There are two bans, so that a fellow which was far behind need
not wait when it has become punctual.
@^ban@>

@<The type |Trial|@>=
typedef struct {
  Time length; /* of the last ban, or 0 if there has been none */
  Time end; /* when it is over */
} Ban;
typedef struct {
  uint64_t round; /* whose ballot is being timed, or 0 if none is */
  Time began; /* when we began that round */
  Time lag; /* what the last trial measured, or |NEVER| */
  enum {
    NO_VERDICT,@/
    DESERVING, /* of a probation, in the next round */
    PASSING, /* it is on probation, and has been punctual */
    FAILED /* its probation, since the last trial */
  } verdict;
  Time waited; /* how long its last probation took */
  Ban ban[2]; /* on the unpunctual, and on the punctual */
  Time best; /* its lag after the last probation, if that helped; or |NEVER| */
} Trial;

@ A trial ends when the ballot has come, or is known to have been cast. In a
farm with a period nobody catches up or straggles, for a node that is behind
skips (\secref{ticket}); and a wait there costs no round. So one punctual
ballot is enough.

@<The function |judge|@>=
static void judge(Fellow *f, bool early, Time now, const Settings *s)
{
  Trial *t = &f->trial;
  if (!t->round || !has_cast(f, t->round)) return;
  Time lag = now - t->began;
  t->round = 0;
  t->began = 0;
  if (s->period) {
    if (lag <= punctual(s)) f->standing = TRUSTED;
  } else if (f->standing == ON_PROBATION) {
    if (lag <= punctual(s)) t->verdict = PASSING;
  } else @<Decide whether a suspect with this |lag| deserves a probation@>@;
}

@ We call a probation a help if the fellow has gained half of the time that it
took, and has not merely won back what it lost since the last. A ballot that is
|early|, being here before our own, shows that there is nothing to wait for,
and overrules a ban.

@<Decide whether a suspect with this |lag| deserves a probation@>=
{
  bool failed = t->verdict == FAILED;
  bool helped = failed && lag + t->waited / 2 < earlier(t->lag, t->best);
  if (failed) t->best = helped ? lag : NEVER;
  bool gaining = lag < t->lag - t->lag / 16;
  if (failed && !helped) @<Lengthen the ban on suspects like this one, and begin it@>@;
  bool wants_waiting_for = helped ? lag > punctual(s) : !gaining;
  bool banned = !early && now < t->ban[lag <= punctual(s)].end;
  t->verdict = wants_waiting_for && !banned ? DESERVING : NO_VERDICT;
  t->lag = lag;
}

@ A failed probation costs at most one timeout. Since the bans grow
sixteenfold, a fellow that is late for ever costs us a number of timeouts that
grows only as the logarithm of the time. The bound on the length keeps the next
product from overflowing.

@<Lengthen the ban on suspects like this one, and begin it@>=
{
  Ban *ban = &t->ban[t->lag <= punctual(s)];
  ban->length = ban->length ? earlier(16 * ban->length, NEVER >> 5) : 8 * s->timeout;
  ban->end = now + ban->length;
}

@ Each round puts on trial those who are not trusted, unless a trial is still
running. With a period, each round is a new trial.

@<Functions that change a standing@>=
static const Trial clean_record = {0, 0, NEVER, NO_VERDICT, 0, {{0, 0}, {0, 0}}, NEVER};
void roll_init(Roll *r, Voters all)
{
  r->trusted = all;
  for (; all; all &= all - 1) r->fellow[lowest(all)].trial = clean_record;
}

static void put_on_trial(Fellow *f, uint64_t round, Time now, const Settings *s)
{
  if (f->trial.round && !s->period) return;
  if (f->trial.verdict == DESERVING) f->standing = ON_PROBATION;
  f->trial.round = round;
  f->trial.began = now;
  judge(f, true, now, s);
}

@ The sets that tell of progress refer to our own round, so a new round must
make them afresh. A quick fellow may be in this round already, or past it.

@<Functions that change a standing@>=
void roll_begin(Roll *r, uint64_t round, Time now, const Settings *s)
{
  r->round = round;
  r->moved_on = r->content = r->vouching = 0; /* the lost, too, have yet to say anything of this round */
  for (Voters set = r->trusted | r->suspects; set; set &= set - 1) {
    Fellow *f = &r->fellow[lowest(set)];
    if (f->reached >= round) summarize_progress(r, lowest(set));
    if (f->standing == TRUSTED) continue;
    put_on_trial(f, round, now, s);
    summarize(r, lowest(set));
  }
}

@ Only progress counts. A frame that takes its sender no further than we knew it to
be changes nothing, so a fellow gains nothing by replaying its past.

@<Functions that change a standing@>=
void roll_hear(Roll *r, int k, const Heading *h, Time now, const Settings *s)
{
  Fellow *f = &r->fellow[k];
  if (h->round < f->reached || (h->round == f->reached && h->mark <= f->mark)) return;
  f->reached = h->round;
  f->mark = h->mark;
  f->flags = h->flags;
  summarize_progress(r, k);
  if (f->standing == TRUSTED) return;
  if (f->standing == SILENT) {
    f->standing = LATE;
    f->missed = 0;
  }
  judge(f, false, now, s);
  summarize(r, k);
}

@ When an exchange ends, those that |missed| it are silent. That includes a
fellow whose link was {\it clogged}, having no room for our ballot: it may be
punctual, but it is not reading.
@^clogged link@>

@<Functions that change a standing@>=
static void fail_probation(Fellow *f, Time waited)
{
  f->standing = LATE;
  f->trial.round = 0;
  f->trial.began = 0;
  f->trial.verdict = FAILED;
  f->trial.waited = waited;
}

void roll_miss(Roll *r, Voters missed, Time began, Time now)
{
  for (; missed; missed &= missed - 1) {
    Fellow *f = &r->fellow[lowest(missed)];
    if (f->standing == ON_PROBATION) fail_probation(f, now - began);
    if (f->standing != SILENT) f->missed = began;
    f->standing = SILENT;
    summarize(r, lowest(missed));
  }
}

@ A probation lasts for one round. A fellow that was punctual in it is trusted
again, with a clean record; its bans are forgotten, since whatever made it late
has evidently been put right. Losing a fellow is simpler, for there is no way
back but a new life.

@<Functions that change a standing@>=
void roll_close(Roll *r, Time began, Time now)
{
  for (Voters set = r->trusted; set; set &= set - 1) {
    Fellow *f = &r->fellow[lowest(set)];
    if (f->standing != ON_PROBATION) continue;
    if (f->trial.verdict == PASSING) {
      f->standing = TRUSTED;
      f->trial = clean_record;
    } else fail_probation(f, now - began);
    summarize(r, lowest(set));
  }
}

void roll_lose(Roll *r, int k)
{
  r->fellow[k].standing = LOST;
  summarize(r, k);
}

@ A fellow that is waiting to rejoin or to be repaired (\secref{mending}) is
{\it excused\/}: it is silent, and is owed no waiting. A new life begins so.
When it is ready it is {\it favoured}, and need not pass a trial.
@^excused fellow@>@^favoured fellow@>

@<Functions that change a standing@>=
void roll_excuse(Roll *r, int k)
{
  Fellow *f = &r->fellow[k];
  f->standing = SILENT;
  f->missed = 0;
  f->trial.round = 0;
  f->trial.began = 0;
  f->trial.verdict = NO_VERDICT;
  summarize(r, k);
}

void roll_renew(Roll *r, int k)
{
  Fellow fresh = {0, ARRIVED, 0, SILENT, 0, clean_record};
  r->fellow[k] = fresh;
  r->moved_on &= ~only(k);
  r->content &= ~only(k);
  summarize_progress(r, k);
  summarize(r, k);
}

@ A favoured fellow goes straight to its probation, or with a period straight
to being trusted. We shall want to know who is on probation, so that the time
can be charged to them if they fail it (\secref{hold}).

@<Functions that change a standing@>=
void roll_favour(Roll *r, int k, const Settings *s)
{
  Fellow *f = &r->fellow[k];
  if (!has(r->suspects, k)) return;
  f->trial.round = 0;
  f->trial.began = 0;
  if (s->period) f->standing = TRUSTED;
  else f->trial.verdict = DESERVING;
  summarize(r, k);
}

Voters on_probation(const Roll *r)
{
  Voters found = 0;
  for (Voters set = r->trusted; set; set &= set - 1)
    if (r->fellow[lowest(set)].standing == ON_PROBATION) found |= only(lowest(set));
  return found;
}

@ A voter that has fallen behind needs to know where the farm is, and cannot
take the word of the fellow that is furthest ahead, which may be lying. So we
find the latest round that more than half of the farm is known to have reached,
not counting ourselves. Some correct voter has really come that far. If the
fellows of a farm of five are at rounds 7, 9, 9 and~1000, the answer is~9.

@<The function |reached_by_most|@>=
uint64_t reached_by_most(const Roll *r, Seat seat)
{
  uint64_t latest = 0;
  for (int k = 0; k < seat.voters; k++) {
    Voters as_far = 0;
    if (r->fellow[k].reached <= latest) continue;
    for (int j = 0; j < seat.voters; j++)
      if (r->fellow[j].reached >= r->fellow[k].reached) as_far |= only(j);
    if (is_most(seat, as_far)) latest = r->fellow[k].reached;
  }
  return latest;
}

@* The ballot box. For each voter the box has a slot for the present round, and one
for a ballot that has come early (\S44). A voter has {\it answered\/} if its slot is
filled. An empty ballot is an abstention: its sender is absent from the result, but
nobody waits for it.
\label{box}
@^abstention@>

The last decided round is kept apart, because the user may ask about it while the
next is open.

@<The records of the pure voter@>=
typedef struct {
  Voters answered, held; /* whose |current| slot is filled; whose |early| one */
  Slot current[MAX_VOTERS], early[MAX_VOTERS];
} Box;
typedef struct {
  VF_result_t result; /* its round is 0 if there is none; its pointer is not used */
  Value vote, ballot[MAX_VOTERS];
} Record;

@ A |Count| is a vote that has been taken, and may yet be thrown away if we
decide to wait for more ballots (\S48). So it lives on the stack, and its
ballots only point into the box. Nothing is copied until it becomes the record.

@<Private functions of the pure voter@>=
typedef struct {
  VF_ballot_t ballot[MAX_VOTERS];
  VF_result_t result;
  uint8_t vote[MAX_BALLOT];
} Count;
void box_begin(Box *b, uint64_t round);
void box_file(Box *b, int k, const Heading *h, const void *ballot);
void box_hold(Box *b, int k, const Heading *h, const void *ballot);
static inline void box_discard(Box *b, int k) {@+b->held &= ~only(k);@+}
VF_ballot_t box_ballot(const Box *b, int k);
void record_count(Record *record, int voters, uint64_t round, const Count *count);

@ The box does not decide which ballots to accept; \S44 has done that. It only
stores them, and moves the early ones up when their round comes.

@(vf-pure-box.c@>=
#include "vf-pure.h"
@<Functions that put a ballot in a slot@>@;
@<Functions that open and close the box@>@;

@ Slots are not cleared between rounds. An old ballot does no harm, for we look only
at those that have answered.

@<Functions that put a ballot in a slot@>=
static void fill(Slot *s, uint64_t round, Terms terms, const void *ballot, size_t size)
{
  set_value(&s->value, ballot, size);
  s->round = round;
  s->terms = terms;
}

void box_file(Box *b, int k, const Heading *h, const void *ballot)
{
  fill(&b->current[k], h->round, h->terms, ballot, h->size);
  b->answered |= only(k);
}

void box_hold(Box *b, int k, const Heading *h, const void *ballot)
{
  fill(&b->early[k], h->round, h->terms, ballot, h->size);
  b->held |= only(k);
}

@ A new round takes up the ballots that were waiting for it. One that is for a
still later round stays where it is, and one for a round that we have skipped
is thrown away.

@<Functions that open and close the box@>=
void box_begin(Box *b, uint64_t round)
{
  b->answered = 0;
  for (Voters set = b->held; set; set &= set - 1) {
    int k = lowest(set);
    const Slot *s = &b->early[k];
    if (s->round <= round) b->held &= ~only(k);
    if (s->round != round) continue;
    fill(&b->current[k], round, s->terms, s->value.bytes, s->value.size);
    b->answered |= only(k);
  }
}

@ To the rules, a ballot that never came and an abstention are both absent.
When a round is decided we copy its ballots into the record, since the next
round will reuse their slots. The record keeps no pointer to its own vote, for
then a voter could not be moved by |memcpy|.

@<Functions that open and close the box@>=
VF_ballot_t box_ballot(const Box *b, int k)
{
  const Value *value = &b->current[k].value;
  VF_ballot_t present = {value->bytes, value->size}, absent = {NULL, 0};
  return has(b->answered, k) && value->size > 0 ? present : absent;
}

void record_count(Record *record, int voters, uint64_t round, const Count *count)
{
  record->result = count->result;
  record->result.vote = NULL;
  record->result.round = round;
  set_value(&record->vote, count->vote, count->result.size);
  for (int k = 0; k < voters; k++)
    set_value(&record->ballot[k], count->ballot[k].data, count->ballot[k].size);
}

@* Deadlines. A voter cannot tell a dead fellow from a slow one. All it can do
is to decide how long to wait, and the obvious rule, ``one timeout~$T$ from my
own input,'' lets one fault cost a vote. Let $C$ stop in the middle of a
broadcast, having reached $B$ but not~$A$ (\figref{trap}). Then $B$ has all
three ballots and goes on, while $A$ waits out its timeout. In the next round
$B$ waits for~$A$, which is a whole timeout behind, and gives up just as $A$'s
ballot is leaving. With $C$ gone, $B$ has no majority.
\figure{trap}{How one fault could cost a vote, and the cure.}
\label{deadlines}
@^timeout@>

The obvious cure is a {\it grace\/}: when $A$ sees that $B$ has moved on, it
waits only a little longer. But a faulty node can move on too. Let $C$ have a
bad link to~$B$, so that it suspects $B$ and does not wait for it; and let $B$
be correct, and a little slow. Now $A$ sees one fellow gone and one missing,
just as before, and this time a grace leaves a correct node behind. No length
of grace is right for both.
@^grace@>

What $A$ needs to know is not that somebody has left, but that {\sl every
correct voter has begun the round}. Then their ballots are on the way, and a
short grace is enough. We say that a voter who knows this is {\it assured}. And
we say that a voter is {\it content\/} when it must have all the correct
ballots. Here is the whole rule.
@^assured voter@>@^content voter@>

\step{1.} A voter is content when every trusted fellow has answered or moved
on; or a grace after it was assured; or, failing those, when most of the
timeout has gone.

\step{2.} It is assured when every fellow has answered or is lost; or when more
than~$f$ voters are content, for one of them is correct; or when a fellow that has
moved on {\it vouches\/} that it was assured itself.
@^vouching@>

\step{3.} It leaves with a successful vote when it is both. If it is content
and cannot leave, it says so in a word to its fellows.

\smallskip\noindent Without faults the last ballot makes a voter content and
assured at once, and no word is sent. Beside a suspect, a round takes a second
exchange. In the story of the bad link, $C$ is content, but it is only one; so
it stays until $A$ is content too, and that is when $B$'s ballot has come.

@<The records of the pure voter@>=
typedef enum { @+DECIDED, CASTING, RELAYING@+ } Stage; /* the third is only for agreement */
typedef struct {
  uint64_t number; /* from 1; it is 0 before the first input */
  Stage stage;
  unsigned flags; /* what our frames say of the last decided round */
  Time began, ended; /* when our input came; when the last round was decided */
  Time assured; /* when we were, or |NEVER| */
} Round;

@ The user gives us one time, the timeout, and all other waits are fixed shares
of it. So a farm on a slow serial line and one in shared memory follow the same
protocol, at different scales. We count in {\it parts}, of which the timeout
has~64. The next section shows that the numbers fit together; none of the first
six should be changed without going through it again.

@<Private functions of the pure voter@>=
enum {
  PAUSE = 1, /* the least that a round takes when it fails for want of a suspect */
  NOTICE = 2, /* from leaving a round until we say so, if no input comes first */
  ORDERLY = 8, /* from the input until an ordered broadcast gives up its order */
  GRACE = 9, /* from being assured until being content */
  PUNCTUAL = 20, /* the greatest lag that passes a trial */
  CONTENTED = 46, /* from the input until being content in any case */
  FIRST_EXCHANGE = 23, /* with agreement, from the input until the relays (\secref{two-exchanges}) */
  SHORT_GRACE = 3, /* and the grace for those relays */
  INQUIRY = 4, /* for fellows to say where they are (\secref{ticket}) */
  QUIET = 5, /* for the next piece of a copy (\secref{courier}) */
  HOLD = 8 /* for a fellow to get the whole of one */
};
static inline Time share(const Settings *s, unsigned parts) {@+return s->timeout * parts / 64;@+}

@ Why these numbers? Let a frame between correct nodes take at most 1 part, and let
the times that their users compute between rounds differ by at most 16, which
is~$T/4$. We claim that {\sl correct voters count one another's ballots in every
round, and leave it within 20 parts of one another}. Suppose that this has been so
until now. Then they all trust one another, and begin this round within
$20+16=36$ parts.
\label{grace}
@^skew@>

A ballot leaves at most |ORDERLY| parts after its input, and so arrives at
most~9 after. Thus a correct voter that is content has all the correct ballots,
in each of the three cases: because it trusts their senders; because
$|GRACE|\ge9$; and because $|CONTENTED|\ge36+9$. It follows that anyone who is
assured is right, even a faulty node, provided that it only loses or delays
frames and does not forge them.

Now let $A$ be the first correct voter to leave. If it was assured, it vouches
in a notice or in its next ballot, which arrives within
$|NOTICE|+|ORDERLY|+1=11$ parts. The others are listening by then, and leave a
grace later, which makes~20. If it was not, it has waited all~64. But the
others began at most 36 parts after~$A$, and so they have all heard that they
are all content by $36+46+1=83$, which is only 19 parts later. That proves the
claim. In \secref{checking} a machine looks for a hole in this argument.

@ The rule needs a few sets, which come from several records. A fellow is {\it
missing\/} if it has not answered, and still might. A fellow whose link has had no
room for our ballot is treated like one, for as long as it could use that ballot.
@^missing fellow@>

@<The records of the pure voter@>=
typedef struct {
  Voters live; /* the fellows that are not lost, and have not moved on */
  Voters expected; /* those of them that are trusted, and not excluded */
  Voters missing; /* the live that have not answered */
  Voters clogged; /* the live that have not been sent our ballot */
  Voters unheard; /* the fellows that have not answered, and are not lost */
} View;
typedef struct {
  Time content; /* when we are content */
  Time polite; /* when we may leave with a success */
  Time impatient; /* or with one that most of the farm agrees with */
  Time needed; /* when we may leave with a failure */
} Limits;

@ The limits are worked out afresh whenever they are wanted, from the view and
the time at which the round began. So there are no timers to set or cancel, and
none that could be left over from an earlier state of affairs.

@<Private functions of the pure voter@>=
static inline bool is_open(const Round *r) {@+return r->stage != DECIDED;@+}
static inline bool wants_agreement(const Settings *s) {@+return FULL_VOTER && s->agreement;@+}
static inline bool is_relaying(const Round *r) {@+return FULL_VOTER && r->stage == RELAYING;@+}
static inline bool must_relay(const VF_voter_t *v)
{
  return wants_agreement(&v->settings) && v->round.stage == CASTING;
}

Time punctual(const Settings *s);
static inline Time orderly(const Settings *s) {@+return earlier(s->patience, share(s, ORDERLY));@+}
void round_begin(Round *r, uint64_t number, Time now);
void round_relay(Round *r);
void round_review(Round *r, const VF_voter_t *v, const View *view);
Limits limits(const VF_voter_t *v, const View *view);
Time soonest(const Limits *limit);
Time limit_for(const Limits *limit, Seat seat, const VF_result_t *result);
void round_end(Round *r, const View *view, Time now);

@ The three steps of the rule become three functions: when are we content, are
we assured, and when may we leave? The last has one form for a farm that runs
freely and another for one with a period, and |limits| chooses between them.

@(vf-pure-round.c@>=
#include "vf-pure.h"
@<The function |content_at|@>@;
@<The function |round_review|@>@;
@<The function |free_limits|@>@;
@<The function |periodic_limits|@>@;
@<The function |limits|@>@;
@<Functions that apply the limits@>@;
@<Functions that begin and end a round@>@;

@ The first step of the rule says when we are content: at once if no trusted
fellow is |wanted|, and otherwise after a grace or at last. A fellow that the
agent has excluded (\S47) cannot help the vote; but we give it a pause, so that
the agent may see whether it has mended.

@<The function |content_at|@>=
static Time content_at(const VF_voter_t *v, const View *view)
{
  const Round *r = &v->round;
  Voters wanted = (view->missing | view->clogged) & v->roll.trusted;
  if (!wanted) return r->began;
  if (!(wanted & view->expected)) return r->began + share(&v->settings, PAUSE);
  Time at_last = r->began + share(&v->settings, CONTENTED);
  if (r->assured == NEVER) return at_last;
  unsigned parts = is_relaying(r) ? SHORT_GRACE : GRACE;
  return earlier(at_last, r->assured + share(&v->settings, parts));
}

@ The second step says when we are assured. That happens once in a round and is
never undone, so we note the time, from which the grace runs. A fellow that has
moved on counts as content, and so does one that is lost: if it is correct it
has finished this round, and if it is faulty it is one of the~$f$.

@<The function |round_review|@>=
void round_review(Round *r, const VF_voter_t *v, const View *view)
{
  if (r->assured != NEVER || v->settings.period || must_relay(v)) return;
  Voters content = v->roll.content | (fellows(v->seat) & ~view->live);
  if (v->now >= content_at(v, view)) content |= only(v->seat.me);
  if (!view->unheard || v->roll.vouching || how_many(content) > most_faulty(v->seat))
    r->assured = v->now;
}

@ All this is politeness, and applies when there is a vote to leave with. When
there is none we {\it need\/} the missing fellows, and give each the whole
timeout, whatever anyone vouches. So a forged flag cannot make a round fail.

A silent fellow is the exception, or it would cost a timeout in every failing
round. It is owed only what is left of the timeout in which it fell silent. Let
that round have begun at time~10, with $T=5$. A round that begins at~12 will
wait until~15; one that begins at~16 waits only for the {\it pause}. The pause
keeps a voter that has lost its majority from racing through a million failed
rounds in the second before its fellows come back.
@^pause@>

@<The function |free_limits|@>=
static Limits free_limits(const VF_voter_t *v, const View *view)
{
  Time timeout = v->settings.timeout;
  Time full = v->round.began + timeout;
  Time pause = v->round.began + share(&v->settings, PAUSE);
  Time content = content_at(v, view);
  Time polite = v->round.assured == NEVER ? full : content;
  Limits limit = {content, polite, NEVER, content};
  for (Voters set = view->missing & ~v->settings.excluded; set; set &= set - 1) {
    const Fellow *f = &v->roll.fellow[lowest(set)];
    Time owed = f->standing == SILENT ? later(f->missed + timeout, pause) : full;
    limit.needed = later(limit.needed, owed);
  }
  return limit;
}

@ A farm with a period needs none of this. Its nodes are kept together by the
clock (\secref{pulse}), so a round that ends late does not make the next begin
late. We wait for the trusted, and if there is no vote for anybody, until the
round's deadline.

@<The function |periodic_limits|@>=
static Limits periodic_limits(const VF_voter_t *v, const View *view)
{
  const Round *r = &v->round;
  Time deadline = earlier(moment(v, r->number, DEADLINE), r->began + v->settings.timeout);
  Time polite = (view->missing | view->clogged) & v->roll.trusted ? deadline : r->began;
  Limits limit = {NEVER, polite, NEVER, view->missing ? deadline : polite};
  return limit;
}

@ The user's {\it patience\/} cuts either kind of wait short, but only when
more than half of the farm already agrees. A fellow that we would not wait for
is not punctual.
\label{patience}
@^patience@>

@<The function |limits|@>=
static Time patience(const Settings *s)
{
  if (s->patience != NEVER) return s->patience;
  return s->period ? s->period / 2 : s->timeout;
}

Time punctual(const Settings *s)
{
  return s->period ? patience(s) : earlier(patience(s), share(s, PUNCTUAL));
}

Limits limits(const VF_voter_t *v, const View *view)
{
  Limits limit = v->settings.period ? periodic_limits(v, view) : free_limits(v, view);
  Time exchanges = is_relaying(&v->round) ? 2 : 1;
  limit.impatient = v->round.began + exchanges * patience(&v->settings);
  if (must_relay(v)) @<Leave time for a second exchange@>@;
  else if (is_relaying(&v->round) && is_most(v->seat, v->box.answered)) limit.needed = limit.polite;
  return limit;
}

@ With agreement, two exchanges must fit in one timeout, and each correct voter
must get every correct ballot and every correct relay. The first exchange ends
at a fixed time. The second ends by the rule that we have seen, with relays in
place of ballots, and a grace of only 3 parts, since there is no order to wait
for. If most of the farm is taking part, a failure leaves just when a success
would; for the others will fail too, and we must stay in step with them.
\label{two-exchanges}

The proof is as before, with 6 in place of 20. Correct voters begin within
$6+16=22$ parts, so |FIRST_EXCHANGE| is time enough for their ballots, and
$22+23+1=|CONTENTED|$ for their relays. They leave within $2+1+3$ parts of one
that is assured, or within $22+46+1-64=5$ of one that is not. With a period,
the first exchange ends at the last call, which leaves a quarter of the period
for the second.

@<Leave time for a second exchange@>=
{
  Time end = v->round.began + share(&v->settings, FIRST_EXCHANGE);
  if (v->settings.period)
    end = earlier(moment(v, v->round.number, LAST_CALL), v->round.began + v->settings.timeout);
  limit.content = NEVER;
  limit.polite = view->missing & v->roll.trusted ? end : v->round.began;
  if (is_most(v->seat, v->box.answered)) limit.needed = earlier(limit.needed, end);
}

@ Until the soonest of the limits, it is no use even to try a vote; so in the
usual round the metric is not called until the last ballot is in. After that
the outcome chooses the limit. A success is not always a majority, for a median
or an average succeeds however the ballots differ; and then impatience does not
apply, since a late ballot could still move the vote.

@<Functions that apply the limits@>=
Time soonest(const Limits *limit)
{
  return earlier(earlier(limit->polite, limit->impatient), limit->needed);
}

Time limit_for(const Limits *limit, Seat seat, const VF_result_t *result)
{
  if (result->outcome != VF_SUCCESS) return limit->needed;
  if (is_most(seat, (Voters)result->agreed)) return earlier(limit->polite, limit->impatient);
  return limit->polite;
}

@ A voter that did not hear everyone will probably want assurance in the next
round, and so it {\it asks}. Its fellows then tell it at once when they leave
(\secref{words}).
@^asking@>

@<Functions that begin and end a round@>=
void round_begin(Round *r, uint64_t number, Time now)
{
  r->number = number;
  r->stage = CASTING;
  r->began = now;
  r->assured = NEVER;
}

void round_relay(Round *r) {@+r->stage = RELAYING;@+}

void round_end(Round *r, const View *view, Time now)
{
  r->stage = DECIDED;
  r->ended = now;
  r->flags = 0;
  if (r->assured != NEVER) r->flags |= VOUCHING;
  if (view->unheard) r->flags |= ASKING;
}

@* Broadcasting. The {\it post\/} is what a voter has yet to send. It holds no
frames, only sets of fellows; a frame is made when the driver asks for it, from
the state at that moment.
\label{turns}
@^broadcast@>

The order of a broadcast (\S40) affects only when ballots travel, and never
what is voted on. It can be given up at any moment, because the sets are kept
in the same way with it and without it.

@<The records of the pure voter@>=
typedef enum {
  AT_ONCE, /* there is no order to keep, or it has been kept to the end */
  IN_ORDER,@/
  HURRIED, /* the order has been given up */
  LOOKING /* it was given up last time, and we are seeing how things stand */
} Manner;
typedef struct {
  Manner manner; /* of this round's broadcast */
  Voters owed; /* who has yet to be sent our ballot */
  Voters untaken; /* who has been offered it, and has not taken it */
  Voters words; /* who has yet to be sent a word */
  Voters told; /* who has been promised one, since the round began or ended */
  Voters relays; /* who has yet to be sent all of our relay */
  uint8_t relayed[MAX_VOTERS]; /* the source that each has been told up to */
  Voters beats, claims, anchors, wishes; /* who has yet to be sent one of those */
} Post;

@ The first five functions below incur debts, and |post_sent| pays one. To owe
a thing twice is to owe it once, because these are sets. So a link that stays
full for an hour costs no memory, and when it clears it gets only what is still
true.

@<Private functions of the pure voter@>=
void post_begin(Post *p, const Settings *s, Voters to);
void post_relay(Post *p, Voters to);
void post_beat(Post *p, Voters to);
void post_claim(Post *p, Voters to, bool adrift);
void post_wish(Post *p, Voters to);
int post_next(const Post *p, int k);
Voters post_ballots(const VF_voter_t *v, const View *view);
Voters post_turn(const VF_voter_t *v, const View *view);
bool post_review(Post *p, const VF_voter_t *v, const View *view);
void post_sent(Post *p, const VF_voter_t *v, int k, bool offered);
void post_taken(Post *p);
bool post_tell(Post *p, Voters to);
void post_end(Post *p, Voters asking);
void post_lose(Post *p, int k);
void post_renew(Post *p, const VF_voter_t *v, int k);

@ A frame goes through three stages in this file. It comes to be owed; if it is
a ballot, it may have to wait for its turn (\S45); and at last the driver
reports that it has gone.

@(vf-pure-post.c@>=
#include "vf-pure.h"
@<Functions that incur a debt of frames@>@;
@<The function |post_turn|@>@;
@<Check if it's your turn to broadcast; if so, say to whom@>@;
@<The function |post_review|@>@;
@<Functions that pay or cancel a debt of frames@>@;
@<Functions that promise words@>@;

@ A ballot says all that a word would, so a new round owes no words. A farm
with a period, with agreement or with a state to protect has no time to spare
for an order, and is always eager.

@<Functions that incur a debt of frames@>=
static Voters below(int k) {@+return only(k) - 1;@+}
void post_begin(Post *p, const Settings *s, Voters to)
{
  if (s->order == VFB_EAGER || s->period || s->agreement || is_protected(s)) p->manner = AT_ONCE;
  else p->manner = p->manner == HURRIED ? LOOKING : IN_ORDER;
  p->owed = to;
  p->words = p->told = 0;
}

void post_relay(Post *p, Voters to)
{
  p->relays = to;
  __builtin_memset(p->relayed, 0, sizeof p->relayed);
}

void post_beat(Post *p, Voters to) {@+p->beats |= to;@+}
void post_wish(Post *p, Voters to) {@+p->wishes |= to;@+}
void post_claim(Post *p, Voters to, bool adrift)
{
  p->claims |= to;
  if (adrift) p->anchors |= to;
}

@ Here are the steps of \S45. A voter that is |LOOKING| sends no ballot yet,
for it has still to decide whether this round will have an order.

@<Unless we are keeping an order, |return| all who may have the ballot now@>=
if (p->manner == LOOKING) return 0;
if (p->manner != IN_ORDER) return p->owed;

@ It is not our turn while our last offer lies untaken, nor while it is our
turn to receive.

@<If the |queue| is empty, or it is not our turn, |return| the |others| alone@>=
if (!queue || p->untaken || post_turn(v, view)) return others;

@ The queue is served from its lowest member. So to start just after ourselves,
and wrap round, we hide its lower part until the upper is empty.

@<Under the pipelined order, serve the fellows above us before those below@>=
Voters after_me = queue & ~below(v->seat.me);
if (v->settings.order == VFB_PIPELINED && after_me) queue = after_me;

@ This function says whose ballot it is our turn to receive, if anyone's.
Before we have sent, we listen only to the voters below us; afterwards, to the
rest. Either way we take them one at a time, in order, and the count of steps
in \secref{steps} depends on that.

@<The function |post_turn|@>=
Voters post_turn(const VF_voter_t *v, const View *view)
{
  Voters awaited = view->missing & view->expected;
  bool has_sent = !(v->post.owed & view->expected);
  if (v->post.untaken) return 0;
  if (!has_sent) awaited &= below(v->seat.me);
  return awaited ? only(lowest(awaited)) : 0;
}

@ The order ends when it has been kept, or when it has taken $T/8$, or all the
user's patience; a fault thus costs it only a part of one timeout. Voters that
disagree about the order lose at most the same.

A voter that had to hurry last time may be behind, and nobody will be waiting
to take its offers. So it looks first. A ballot from a higher voter, or a frame
from a later round, shows that the others are not waiting for our turn. The
highest voter can see no ballot of that kind, nor can the next unless the
highest has hurried, and so on; hence a farm that is whole again returns to its
order. The function is true if the manner has changed.

@<The function |post_review|@>=
bool post_review(Post *p, const VF_voter_t *v, const View *view)
{
  if (p->manner == LOOKING) {
    Voters higher = v->box.answered & ~below(v->seat.me + 1);
    p->manner = higher || v->roll.moved_on ? HURRIED : IN_ORDER;
    return true;
  }
  if (p->manner != IN_ORDER) return false;
  bool kept = !p->untaken && !(view->expected & (p->owed | view->missing));
  if (kept) p->manner = AT_ONCE;
  else if (v->now >= v->round.began + orderly(&v->settings)) p->manner = HURRIED;
  else return false;
  p->untaken = 0;
  return true;
}

@ A fellow may be owed several frames at once, and gets them in the order in
which they arise in a round: claim, ballot, relay, and then the rest. The order
matters, because a frame tells its receiver that all before it have come or are
lost. The driver asks for a frame and then reports it sent; both calls go by
|post_next|, so they mean the same one.

@<Functions that pay or cancel a debt of frames@>=
int post_next(const Post *p, int k)
{
  if (FULL_VOTER && has(p->anchors | p->claims, k))
    return has(p->anchors, k) ? VF_V_ANCHOR : VF_V_CLAIM;
  if (has(p->owed, k)) return VF_V_INP_MSG;
  if (FULL_VOTER && has(p->relays, k)) return VF_V_RELAY;
  if (has(p->wishes, k)) return VF_V_WISH;
  return has(p->words, k) ? VF_V_NOP : VF_V_BEAT;
}

void post_sent(Post *p, const VF_voter_t *v, int k, bool offered)
{
  switch (post_next(p, k)) {
  case VF_V_INP_MSG: p->owed &= ~only(k);@+break;
  case VF_V_RELAY: p->relayed[k] = (uint8_t)relay_end(&v->box, v->seat, k, p->relayed[k]);
    if (p->relayed[k] == v->seat.voters) p->relays &= ~only(k);
    break;
  case VF_V_NOP: p->words &= ~only(k);@+break;
  case VF_V_ANCHOR: p->anchors &= ~only(k);@+break;
  case VF_V_CLAIM: p->claims &= ~only(k);@+break;
  case VF_V_WISH: p->wishes &= ~only(k);@+break;
  default: p->beats &= ~only(k);
  }
  if (offered) p->untaken = only(k);
}

@ A fellow that is lost is owed nothing. In particular an offer to it will
never be taken, and must not hold up our turn.

@<Functions that pay or cancel a debt of frames@>=
void post_taken(Post *p) {@+p->untaken = 0;@+}

void post_lose(Post *p, int k)
{
  p->owed &= ~only(k);
  p->words &= ~only(k);
  p->untaken &= ~only(k);
  p->relays &= ~only(k);
  p->beats &= ~only(k);
  p->claims &= ~only(k);
  p->anchors &= ~only(k);
  p->wishes &= ~only(k);
}

@ A new life of a fellow (\secref{newcomers}) is sent a greeting, the time if
we have any to give, and our ballot if a round is open.

@<Functions that pay or cancel a debt of frames@>=
void post_renew(Post *p, const VF_voter_t *v, int k)
{
  post_lose(p, k);
  p->told &= ~only(k);
  p->wishes |= only(k);
  if (v->pulse.phase == RUNNING) p->beats |= only(k);
  if (is_open(&v->round)) p->owed |= only(k);
}

@ A word sent during a round says that we are content. One sent afterwards is a
{\it notice}, and says that we have arrived at the next. Usually the next
ballot says that soon enough; so a busy farm sends no notices, and an idle one
sends one to each fellow and falls quiet. But a fellow that is |asking| should
not be kept waiting, and gets its notice at once, unless it has already been
told that we are content.
\label{words}
@^notice@>@^word@>

@<Functions that promise words@>=
bool post_tell(Post *p, Voters to)
{
  Voters fresh = to & ~p->told;
  p->words |= fresh;
  p->told |= fresh;
  return fresh != 0;
}

void post_end(Post *p, Voters asking)
{
  Voters informed = p->told & ~p->words;
  p->owed = p->relays = 0;
  p->words = p->told = asking & ~informed;
}

@ How long does an ordered round take? Let a message occupy its sender and
its receiver for one {\it step}, as \.{--link-cost} arranges, and let all
inputs come at time~0.
\label{steps}
@^link cost@>@^steps, number of@>

Under |VFB_PIPELINED|, we claim that voter $k$ makes its $j$th send, for
$1\le j<N$, in step $2k+j$. It goes to voter $k+j$, or to $k+j-N$ if that is
too large. Check that the sender is ready: its last receipt was from voter
$k-1$, in step $2(k-1)+1$, so step $2k$ is idle and step $2k+1$ is free.
Check that the receiver is: voter $m=k+j$ gets its ballots from below in
steps $m+k$, one in each, and all before its own first send in step $2m+1$.
Voter $m=k+j-N$ gets those from above in steps $N+m+k$, all after its own
last send in step $2m+N-1$. So the schedule can be kept, and the last
voter's last send is in step $2(N-1)+N-1=3(N-1)$.

Nor can it be bettered, if $N>2$. Voter $k$'s send to voter $k+1$ must wait
until that voter has heard from $k-1$, which is $k-1$'s {\it second\/} send;
that accounts for the idle step. All this depends on taking ballots in voter
order. A voter that took whichever came first would sometimes make the lower
sender wait, and the delay would pass down the pipe.

Under |VFB_IDENTITY|, voter $k+1$ cannot begin until voter $k$ has served
all the $k$ voters below it first, and they in turn are not free until they
have finished sending. The broadcasts hardly overlap, and the time grows as
$N^2$. The test \.{tests/orders.t} measures these numbers in the simulator,
and checks them against a separate model.
\table{.14,.07,.07,.07,.07,.07,.07,.07}
$N$&3&4&5&8&9&12&16\cr \midrule
identity&6&11&18&47&60&107&191\cr \noalign{\nobreak}
pipelined&6&9&12&21&24&33&45\cr
\endtable
\noindent The first row of the table fits $\lfloor(3N^2-1)/4\rfloor$. For three
voters the two orders take the same time, and for sixteen the pipeline is more
than four times as fast. \figref{pipelined} and \figref{identity} show the two
for $N=4$, with a step of one millisecond.
\chart{pipelined}{A pipelined round of four voters takes nine steps.}
\chart{identity}{In the identity order it takes eleven.}

@* Keeping time. A control loop wants a round every so often, for ever, on
nodes whose clocks disagree. Such a farm has a {\it period\/}~$p$, and an {\it
origin}, the moment at which round~1 was due; round~$k$ is due $k-1$ periods
later. Each voter keeps the origin as a time on its own clock. To keep the
nodes in step is to keep their origins together, and we do it in the manner of
Welch and Lynch~\cite{welch88}: in each period every voter measures how far it
is from each fellow, throws away the most extreme measurements, and moves
toward the rest.
\label{pulse}
@^period@>@^origin@>@^clock synchronization@>@^Welch, Jennifer Lundelius@>@^Lynch, Nancy@>

We differ from them in three ways. They know the delay of a message, and we
measure it. They start with clocks that are close, and we must take back a node
that has been away for a day. And they need $3f+1$ nodes where we have $2f+1$;
the price is stated in \secref{time-promises}.

A period is laid out in eighths.
\table{.2,.74}
From the due time & What happens\cr \midrule
0 to $2/8$ & |VF_next| returns, and the user computes its input.\cr
until $5/8$ & A user that calls |VF_next| late may still join this round.\cr
$7/8$ & The round is decided, if it has not been. Each voter sends its fellows a {\it beat}.\cr
$8/8$ & The vote is too old to be given to anyone.\cr
\endtable
\noindent The beat comes late in the period because the users are then most
likely to be asleep in |VF_next|, so that it is read as soon as it arrives.
@^beat@>

@<The records of the pure voter@>=
enum { @+ON_TIME = 0, HALF_TIME = 4, LAST_CALL = 5, DEADLINE = 7, EXPIRY = 8@+ }; /* eighths of a period */
typedef enum {
  APART, /* the user has not yet asked for a round */
  CALLING, /* it has */
  GATHERED, /* and so, we have heard, have all the others */
  RUNNING /* there is an origin */
} Phase;
typedef struct {
  Phase phase; /* of the sender */
  bool asks; /* does it want a beat in return, at once? */
  bool echoes; /* do the last two fields mean anything? */
  Time origin, sent; /* on the sender's clock */
  Time yours; /* the time that the receiver put in its last beat */
  Time heard; /* when the sender read that beat */
} Beat;

@ A beat does not tell us where its sender's origin is, but it gives bounds.
Say that it was sent 100 after that origin, and we read it at 5000. Then on our
clock the origin is no later than 4900, and it is earlier by just as long as
the beat took. That time is at most a whole {\it round trip}, which we can work
out from the echo of our own last beat. If the trip took 30, the origin lies
between 4870 and 4900.
@^round trip@>@^reading of a clock@>

These bounds are {\it certain}. A beat that lay in its link while we were
stopped, or was delayed on the way, gives a wide {\it reading}, but never a
false one. All that we need is that a beat is stamped before it is sent, and
again after it is read.

@<The records of the pure voter@>=
typedef struct {
  Phase phase; /* of the fellow; |APART| if it has sent no beat */
  Time sent, heard; /* the fellow's last beat, by its clock and by ours */
  Time latest; /* on our clock, its origin is no later than this */
  Time width; /* and is earlier by no more than this, or |NEVER| */
} Reading;
typedef struct {
  Phase phase; /* ours */
  Time origin; /* before the start, when we shall start without the absent, or |NEVER| */
  Time next_beat; /* when we shall send everybody one */
  Time asked, doubt; /* when we last lost our place; how long we will wait to find it */
  Voters answered; /* who has echoed a beat that we sent since then */
  Voters inquirers; /* who wants a beat from us */
  Reading reading[MAX_VOTERS];
} Pulse;

@ The rest of the voter asks the pulse two things: at what |moment| a given
eighth of a given round falls, and which round is still in reach. It never
keeps the answers, since any beat may move the origin.

@<Private functions of the pure voter@>=
void pulse_call(Pulse *p, Time now);
void pulse_hear(Pulse *p, const VF_voter_t *v, int k, const Beat *b, Time now);
static inline bool is_idle(const Pulse *p) {@+return p->phase == APART && !p->inquirers && !p->doubt;@+}
Voters pulse_review(Pulse *p, const VF_voter_t *v); /* has nothing to do for an idle pulse */
void pulse_doubt(Pulse *p, Time now, Time span);
void pulse_renew(Pulse *p, int k);
Voters keeping_time(const VF_voter_t *v);
bool in_doubt(const VF_voter_t *v);
Beat beat_for(const VF_voter_t *v, int k);
Time moment(const VF_voter_t *v, uint64_t round, unsigned eighths);
uint64_t round_in_reach(const VF_voter_t *v);

@ The origin moves in two ways: by a jump when a majority shows that we are
wrong, and by a small slew in each period. We give those first, and then the
beats that supply their readings, the start of the farm, and the review that a
tick makes of it all.

@(vf-pure-pulse.c@>=
#include "vf-pure.h"
@<Functions that turn rounds into times, and back@>@;
@<Functions that compare origins@>@;
@<The function |jump|@>@;
@<The function |slew|@>@;
@<Functions that doubt@>@;
@<Functions that give and take a beat@>@;
@<Functions that start the farm@>@;
@<The function |pulse_review|@>@;

@ An origin may lie before our own clock began, so we take differences modulo
$2^{64}$, and read them as signed. That also keeps a liar's numbers from
overflowing anything.

@<Functions that turn rounds into times, and back@>=
typedef int64_t Offset;
static Offset since(Time then, Time now) {@+return (Offset)(now - then);@+}
static Time eighths_of(Time period, unsigned n) {@+return period * n / 8;@+}
Time moment(const VF_voter_t *v, uint64_t round, unsigned eighths)
{
  Time period = v->settings.period;
  Time t = v->pulse.origin + (round - 1) * period + eighths_of(period, eighths);
  return (Offset)t < 0 ? 0 : t;
}

uint64_t round_in_reach(const VF_voter_t *v) /* the first whose last call is still to come */
{
  Time period = v->settings.period;
  Offset late = since(v->pulse.origin + eighths_of(period, LAST_CALL), v->now);
  return late < 0 ? 1 : (Time)late / period + 2;
}

@ Of all the places where a fellow's origin may be, we believe in the one
nearest to our own. So we never move unless we are certainly out, and noise
cannot push the farm along. This function lists the offsets of a set of fellows
in increasing order, with a zero for ourselves, and says how many there are.

@<Functions that compare origins@>=
static int list_offsets(const Pulse *p, Voters set, Offset list[])
{
  int n = 1;
  list[0] = 0;
  for (; set; set &= set - 1) {
    const Reading *r = &p->reading[lowest(set)];
    Offset x = since(p->origin, r->latest);
    if (x > 0) x = (Time)x > r->width ? x - (Offset)r->width : 0;
    int place = n++;
    for (; place > 0 && list[place - 1] > x; place--) list[place] = list[place - 1]; /* insertion sort */
    list[place] = x;
  }
  return n;
}

@ Clocks drift, so a reading grows less true with age. We use one for two
periods, which lets a single beat be lost. It must be of a fellow that is
running, and is a member (\secref{newcomers}); and the caller says how wide it
may be. When a fellow is restarted we forget its reading, since the new life
has another clock.

@<Functions that compare origins@>=
static Voters readings(const VF_voter_t *v, Time now, Time widest)
{
  Voters good = 0;
  for (Voters set = members(v); set; set &= set - 1) {
    const Reading *r = &v->pulse.reading[lowest(set)];
    bool fresh = now <= r->heard + 2 * v->settings.period;
    if (r->phase == RUNNING && fresh && r->width <= widest) good |= only(lowest(set));
  }
  return good;
}

Voters keeping_time(const VF_voter_t *v) {@+return readings(v, v->now, NEVER);@+}

void pulse_renew(Pulse *p, int k)
{
  __builtin_memset(&p->reading[k], 0, sizeof p->reading[k]);
  p->answered &= ~only(k);
  p->inquirers &= ~only(k);
}

@ If more than half of the farm is certainly on one side of us, we {\it jump\/}
to the nearest of that majority, however far it is. One of them is correct, so
the faulty cannot take us beyond the correct. When every fellow is heard this
is simply a move to the median, and it is all that a healthy farm needs. A
newcomer's own origin is worth nothing, so it goes by a majority of those that
it has heard.
@^jump@>

@<The function |jump|@>=
static void jump(Pulse *p, const VF_voter_t *v, Time now)
{
  Offset list[MAX_VOTERS];
  int n = list_offsets(p, readings(v, now, NEVER), list);
  int half = (is_newcomer(v) ? n - 1 : v->seat.voters) / 2;
  if (p->phase != RUNNING || n <= half) return;
  if (list[half] < 0) p->origin += (Time)list[half];
  else if (list[n - 1 - half] > 0) p->origin += (Time)list[n - 1 - half];
}

@ But when one node of three is dead, the other two must still keep together,
and neither is a majority. So once in each period we also {\it slew}. A correct
fellow's round trip takes $p/8$ at most, and a little more by a fast clock. A
fellow with no reading, or one wider than $p/7$, has shown itself to be one of
the~$f$ faulty; so there are that many fewer to fear among the rest. We trim
what is left of~$f$ from each end of the list, or at least one if there are
three to choose from, and move toward the middle of what remains. The step is
at most $p/64$, which is thirty times what 500~ppm requires, and limits the
harm if a correct fellow's reading was wide by accident. If most readings are
wide, the network is slow, and we make do with them.
@^slew@>

@<The function |slew|@>=
static void slew(Pulse *p, const VF_voter_t *v)
{
  Voters set = readings(v, v->now, v->settings.period / 7);
  if (!is_most(v->seat, set | only(v->seat.me))) set = readings(v, v->now, NEVER);
  Offset list[MAX_VOTERS];
  int n = list_offsets(p, set, list);
  @<Trim the |list|, and let |step| be the middle of what is left@>;
  Offset most = (Offset)later(v->settings.period / 64, 1);
  if (step > most) step = most;
  if (step < -most) step = -most;
  p->origin += (Time)step;
}

@ Let a farm of five have the offsets $-900$, $-4$, 0, 6 and~10. All five are
there and $f=2$, so only the 0 is left, and we stay. Had the first fellow given
no reading, it would be one of the two that may be faulty; we should trim one
from each end, and move by~3. We halve before we add, since a liar's offsets
may be huge.

@<Trim the |list|, and let |step| be the middle of what is left@>=
int trim = most_faulty(v->seat) - (v->seat.voters - n);
if (trim < 1) trim = n > 2 ? 1 : 0;
Offset step = list[trim] / 2 + list[n - 1 - trim] / 2;

@ A node that has been stopped for a minute may be three periods out, and what
it finds in its links is as old as its stop. If it went by its own clock it
might take part in a round that has not yet come, and would then have to sit
still until the others caught up. So a voter that has lost its place is in {\it
doubt}. It asks its fellows for a beat at once, and gives its user no round
until a majority has answered, or it has waited long enough.
\label{doubt}
@^doubt@>

@<Functions that doubt@>=
void pulse_doubt(Pulse *p, Time now, Time span)
{
  p->asked = now;
  p->doubt = now + span;
  p->answered = 0;
}

bool in_doubt(const VF_voter_t *v)
{
  const Pulse *p = &v->pulse;
  if (v->now >= p->doubt || is_most(v->seat, p->answered & members(v))) return false;
  return members(v) & ~p->answered; /* is anybody left to answer? */
}

@ Every fellow gets a different beat, because we echo to each the last one that
it sent us: what time that said, and when we read it. From those the fellow can
work out a round trip, leaving out the time for which we held its beat.

@<Functions that give and take a beat@>=
Beat beat_for(const VF_voter_t *v, int k)
{
  const Pulse *p = &v->pulse;
  const Reading *r = &p->reading[k];
  bool asks = in_doubt(v) && has(members(v) & ~p->answered, k);
  Beat b = {p->phase, asks, r->phase != APART, p->origin, v->now, r->sent, r->heard};
  return b;
}

@ A beat that comes in gives us a new reading, whose width is the round trip.
The two clocks may be any distance apart, but that distance enters the
trip once with each sign. It does change as they drift; so we do not use an old
echo, and a trip can seem to have taken less than no time.

@<Functions that give and take a beat@>=
void pulse_hear(Pulse *p, const VF_voter_t *v, int k, const Beat *b, Time now)
{
  Phase phase = b->phase == APART ? CALLING : b->phase;
  Time age = b->sent - b->origin; /* of the fellow's origin, when the beat left */
  Reading r = {phase, b->sent, now, now - age, NEVER};
  bool echoes = b->echoes && b->yours <= now;
  if (echoes && now - b->yours <= 3 * v->settings.period) {
    Offset trip = since(b->sent - b->heard, now - b->yours);
    r.width = trip < 0 ? 0 : (Time)trip;
  }
  p->reading[k] = r;
  if (b->asks) p->inquirers |= only(k);
  if (echoes && b->yours >= p->asked && b->phase == p->phase) p->answered |= only(k);
  jump(p, v, now);
}

@ The farm starts when every node has heard that every node has called; the
second step makes sure that all the links are up. Failing that, it starts a
timeout after a majority has called, or as soon as one of that majority has
started. A node that comes later starts in the same way, with an origin of its
own, and jumps at once to that of the others.
@^start of a periodic farm@>

@<Functions that start the farm@>=
void pulse_call(Pulse *p, Time now)
{
  if (p->phase != APART) return;
  p->phase = CALLING;
  p->origin = NEVER;
  p->next_beat = now;
}

static Voters in_phase(const VF_voter_t *v, Phase phase)
{
  Voters found = 0;
  for (Voters set = members(v); set; set &= set - 1)
    if (v->pulse.reading[lowest(set)].phase >= phase) found |= only(lowest(set));
  return found;
}

@ Until the start, the |origin| holds the time at which we shall give up on
those who have not called. That time is set when a majority has, and is
withdrawn if the majority is lost; a minority must never start a farm of its
own.


@<Functions that start the farm@>=
static void gather(Pulse *p, const VF_voter_t *v)
{
  Voters calling = in_phase(v, CALLING);
  if (!is_most(v->seat, calling | only(v->seat.me))) {
    p->origin = NEVER;
    return;
  }
  p->origin = earlier(p->origin, v->now + v->settings.timeout);
  if (calling == members(v)) p->phase = GATHERED;
  if (in_phase(v, GATHERED) != members(v) && !in_phase(v, RUNNING) && v->now < p->origin) return;
  @<Start running, with an origin a little ahead@>;
}

@ A little {\it lead\/} lets the news go round before round~1 is due. If there
is a state, the lead is at least a round trip, so that anyone who remembers us
can say so (\secref{newcomers}). Our origin is as yet only a guess, and so we
begin in doubt.

@<Start running, with an origin a little ahead@>=
Time lead = earlier(2 * v->settings.period, share(&v->settings, PAUSE));
if (is_protected(&v->settings)) lead = later(lead, v->settings.period / 7);
p->phase = RUNNING;
p->origin = v->now + lead;
pulse_doubt(p, v->now, lead);
jump(p, v, v->now);

@ This function says who should now be sent a beat: everybody, when one is due
or our phase has changed, and otherwise those who have asked. A beat that is
eight periods overdue shows that we have been stopped.

@<The function |pulse_review|@>=
Voters pulse_review(Pulse *p, const VF_voter_t *v)
{
  Time period = v->settings.period;
  Phase before = p->phase;
  Voters inquirers = p->inquirers;
  p->inquirers = 0;
  if (p->doubt && !in_doubt(v)) p->doubt = 0; /* lest it come back when an answerer dies */
  if (before == APART) return inquirers;
  if (before != RUNNING) gather(p, v);
  if (p->phase == before && v->now < p->next_beat) return inquirers;
  if (before == RUNNING && v->now - p->next_beat > 8 * period) pulse_doubt(p, v->now, 2 * period);
  if (before == RUNNING) slew(p, v);
  @<Set |next_beat| to the first deadline that is more than a quarter of a period away@>;
  return reachable(v);
}

@ Beats go out at the deadline of each round. But we have just slewed, and if
that moved the origin later, the deadline that we have only now passed is ahead
of us again. Skipping a quarter of a period, which is far more than any slew,
keeps us from beating twice for it. The two cases are needed because the
remainder is unsigned, and |from| may lie on either side of the first deadline.

@<Set |next_beat| to the first deadline that is more than a quarter of a period away@>=
Time from = v->now + period / 4;
Time deadline = p->origin + eighths_of(period, DEADLINE); /* of round 1 */
if (since(deadline, from) < 0) p->next_beat = from + (deadline - from - 1) % period + 1;
else p->next_beat = from + period - (from - deadline) % period;

@*1 The next round. A user that calls |VF_next| lets the voter choose its
round, and gets a {\it ticket\/} for it. From then on the voter {\it follows\/}
the farm. It no longer leaves a fellow's ballots in the link to be worked
through in turn, but reads them all, and holds only the latest.
\label{ticket}
@^ticket@>@^skipping rounds@>

@<The records of the pure voter@>=
typedef struct {
  enum {
    NO_TICKET, /* the user has not called, or has used what it got */
    CALLED, /* it is waiting for an answer */
    ASKED, /* we have found that we are behind, and have asked how far */
    GRANTED, /* it has a round, and has yet to give its input */
    DENIED /* it has an error */
  } state;
  int error; /* why it was denied */
  Time called; /* when the user began to wait */
  uint64_t round; /* the last to be granted, or 0 */
} Ticket;

@ A voter that has once followed the farm does so for good. The choice is made
by the first call, and not by a setting, because a user that never calls
|VF_next| has no way to learn that rounds were skipped.

@<Private functions of the pure voter@>=
static inline bool is_calling(const Ticket *t) {@+return t->state == CALLED || t->state == ASKED;@+}
static inline bool follows(const Ticket *t) {@+return t->round > 0 || t->state != NO_TICKET;@+}
void ticket_call(Ticket *t, Time now);
bool ticket_ask(Ticket *t, const VF_voter_t *v);
uint64_t next_round(const VF_voter_t *v);
bool is_gathering(const VF_voter_t *v);
void ticket_answer(Ticket *t, const VF_voter_t *v, int error);
uint64_t ticket_use(Ticket *t, uint64_t last);
Time ticket_alarm(const VF_voter_t *v);
bool is_stale(const VF_voter_t *v);

@ A call raises three questions. Which round should the user have? When may it
be told? And is that round still worth a vote by the time that the input comes?

@(vf-pure-ticket.c@>=
#include "vf-pure.h"
@<The functions |next_round| and |ticket_call|@>@;
@<Functions that grant a ticket@>@;
@<The function |is_stale|@>@;

@ With a period, the next round is the first that we can still join; a ticket
that was not used is forfeit. Without one, it is the round that most of the
farm has reached, unless we have done that already. Either way no minority of
fellows has any say; and not even a majority can take us so far that the count
of rounds might wrap.

A newcomer (\secref{newcomers}), or a voter that needs a state
(\secref{estate}), is not yet {\it fit}. It cannot join a round that most have
finished, however early in the period it is, since they no longer have the
ballots or the state for it.

@<The functions |next_round| and |ticket_call|@>=
uint64_t next_round(const VF_voter_t *v)
{
  uint64_t next = later(v->round.number + 1, v->estate.confirmed);
  if (!v->settings.period) return later(next, earlier(reached_by_most(&v->roll, v->seat), NEVER / 4));
  next = later(later(next, v->ticket.round + 1), round_in_reach(v));
  if (is_fit(v)) return next;
  return later(next, earlier(reached_by_most(&v->roll, v->seat), round_in_reach(v) + 1));
}

void ticket_call(Ticket *t, Time now)
{
  if (is_calling(t)) return;
  t->state = CALLED;
  t->called = now;
}

@ A voter with no period that finds itself behind may be further behind than it
knows, for its links may have overflowed. So it asks, once, before it skips
(\secref{doubt}).

@<Functions that grant a ticket@>=
bool ticket_ask(Ticket *t, const VF_voter_t *v)
{
  if (t->state != CALLED || v->settings.period || next_round(v) == v->round.number + 1) return false;
  t->state = ASKED;
  return true;
}

@ A voter that is not fit for a round waits a timeout to become so. One that
has a state and no period must also {\it gather\/} before its first round: it
waits to hear from every fellow, since any of them may remember it
(\secref{newcomers}). But a node that dies at the start may have been heard by
some and not by others, and the rest must begin together. So whoever is given
round~1 says so in a word, and that ends the gathering for all.
@^gathering@>

@<Functions that grant a ticket@>=
bool is_gathering(const VF_voter_t *v)
{
  bool first = v->ticket.round == 0 && v->estate.confirmed == 0;
  if (!first || !is_protected(&v->settings) || v->settings.period) return false;
  if ((v->census.founders & members(v)) && most_are_here(v)) return false;
  return reachable(v) & ~v->census.heard;
}

Time ticket_alarm(const VF_voter_t *v)
{
  const Pulse *p = &v->pulse;
  Time at_last = later(v->ticket.called, v->estate.since) + v->settings.timeout;
  if (own_wish(v)->source) at_last += share(&v->settings, HOLD); /* let a copy finish */
  if (in_doubt(v)) return is_newcomer(v) ? earlier(p->doubt, at_last) : p->doubt;
  if (!is_fit(v) || is_gathering(v)) return at_last;
  if (!v->settings.period) return v->hold.guests ? v->hold.until : v->now;
  if (p->phase == RUNNING) return moment(v, next_round(v), ON_TIME);
  return p->origin == NEVER ? at_last : p->origin;
}

@ When the ticket's alarm is due, the user gets its answer: a round, or the
|error| that stands in the way. The ticket is used up by the next input. A user
with no ticket just goes on to the round after its |last|.

@<Functions that grant a ticket@>=
void ticket_answer(Ticket *t, const VF_voter_t *v, int error)
{
  t->state = error ? DENIED : GRANTED;
  t->error = error;
  if (!error) t->round = next_round(v);
}

uint64_t ticket_use(Ticket *t, uint64_t last)
{
  if (t->state != GRANTED) return last + 1;
  t->state = NO_TICKET;
  return t->round;
}

@ A node may be stopped after it has its ticket. The ballots that it then finds
would give a perfectly good vote, on a world that has gone. Such a round is
{\it stale}, and must fail. Without a period we allow the majority to be one
round ahead, as it often is for a moment. A round is also stale if we have
learnt in the middle of it that we are a newcomer.
@^stale round@>

@<The function |is_stale|@>=
bool is_stale(const VF_voter_t *v)
{
  if (is_newcomer(v)) return true;
  if (v->settings.period) return v->now >= moment(v, v->round.number, EXPIRY);
  Voters lost = fellows(v->seat) & ~reachable(v);
  if (!follows(&v->ticket) || !is_most(v->seat, v->roll.moved_on | lost)) return false;
  return reached_by_most(&v->roll, v->seat) > v->round.number + 1;
}

@* The same vote. Let correct voters 0 and~1 hold 10 and~12, and take the
median. Voter~2 tells the first that it has~0, and the second that it has~99;
or it merely dies between telling them. Then one votes 10 and the other~12, and
replicas that carry on from the vote are replicas no longer.
\label{relay}
@^agreement, second exchange for@>@^two-faced node@>@^relay@>

The cure is that of Pease, Shostak and Lamport~\cite{pease80}: a second
exchange, in which each voter {\it relays\/} to each fellow the ballots that it
got from the rest. A voter then has $N-1$ {\it reports\/} of what each {\it
source\/} said, one direct and the others at second hand. Suppose that one node
is faulty. If it is the source, the relays are all honest, and every correct
voter has the same reports; any rule that treats them alike gives the same
answer everywhere. If it is not, all the reports but one are true, and with
$N\ge4$ they outvote the other. So the correct voters settle on the same $N$
ballots, and any voting rule gives them the same bytes.
@^Pease, Marshall@>@^Shostak, Robert@>@^Lamport, Leslie@>

With $N=3$ there are two reports. If one says 5 and the other 7, we cannot tell
whether the source or the relay has lied, and the same authors proved that no
protocol can. But if one says 5 and the other says nothing, the 5 is right; so
three can agree beside a node that only crashes or loses messages.

Their algorithm has $m+1$ exchanges for $m$ traitors, and knows by the clock
when a message is missing. We stop at two, and have to decide when to stop
waiting (\secref{two-exchanges}). Nor do we keep all the reports. Two versions
of each ballot are enough, since a third already shows that the source is at
fault.

@<The records of the pure voter@>=
typedef struct {
  Value version[2]; /* the first two different things that the source is said to have sent */
  int support[3]; /* how many reports gave each version, or some other */
} Reports;
typedef struct {
  Voters begun, complete; /* from whom we have some of the relay, or all */
  uint8_t next[MAX_VOTERS]; /* the source of which each fellow should tell us next */
  Reports of[MAX_VOTERS]; /* on each source */
} Tally;

@ The {\it tally\/} is cleared when a round begins, and not when its second
exchange does. A quick fellow may relay while we are still collecting ballots,
and its reports must have somewhere to go.

@<Private functions of the pure voter@>=
void tally_begin(Tally *t, Seat seat);
void tally_own(Tally *t, Seat seat, const Box *box);
void tally_hear(Tally *t, Seat seat, int from, const uint8_t *relay, size_t size);
VF_ballot_t tally_ballot(const Tally *t, Seat seat, const Box *box, int source);
int relay_end(const Box *box, Seat seat, int to, int first);
size_t write_relay(uint8_t *relay, const Box *box, Seat seat, int to, int first);

@ We shall see how a report is counted, how a relay is written and read, and at
last how the reports on one source are settled into a ballot.

@(vf-pure-relay.c@>=
#include "vf-pure.h"
@<The function |add_report|@>@;
@<Functions that write a relay@>@;
@<Functions that gather reports@>@;
@<The function |tally_ballot|@>@;

@ A report is counted for the version that has the very same bytes; the metric
plays no part, since a correct relay copies exactly. If it matches neither, the
loop ends with $k=2$, which is the count for all others. A report that a ballot
was absent supports nothing, since the loss of a message is no evidence of what
it held.

@<The function |add_report|@>=
static void add_report(Reports *r, const void *bytes, size_t size)
{
  int k;
  if (size == 0) return;
  for (k = 0; k < 2; k++) {
    Value *version = &r->version[k];
    if (r->support[k] == 0) set_value(version, bytes, size);
    if (version->size == size && __builtin_memcmp(version->bytes, bytes, size) == 0) break;
  }
  r->support[k]++;
}

@ A relay begins with the number of a source. Then comes an entry for each
source from that one on: two bytes of length, and the ballot. The entries for
the sender and the receiver are empty. A relay that will not fit in a frame is
continued in the next.

@<Functions that write a relay@>=
static VF_ballot_t entry(const Box *box, Seat seat, int to, int source)
{
  VF_ballot_t none = {NULL, 0};
  return source == seat.me || source == to ? none : box_ballot(box, source);
}

int relay_end(const Box *box, Seat seat, int to, int first) /* the first source that will not fit */
{
  size_t size = 1;
  int source;
  for (source = first; source < seat.voters; source++) {
    size += 2 + entry(box, seat, to, source).size;
    if (size > MAX_PAYLOAD) break;
  }
  return source;
}

@ The post will call |relay_end| again when this frame has gone, to learn where
the next should begin. The two answers are the same, as the driver reports a
frame sent before it brings in any other. One entry always fits, so every frame
makes progress.

@<Functions that write a relay@>=
size_t write_relay(uint8_t *relay, const Box *box, Seat seat, int to, int first)
{
  uint8_t *p = relay;
  int end = relay_end(box, seat, to, first);
  *p++ = (uint8_t)first;
  for (int source = first; source < end; source++) {
    VF_ballot_t b = entry(box, seat, to, source);
    *p++ = (uint8_t)b.size;
    *p++ = (uint8_t)(b.size >> 8);
    if (b.data) __builtin_memcpy(p, b.data, b.size);
    p += b.size;
  }
  return (size_t)(p - relay);
}

@ Our own reports are the ballots that we had when we began to relay. One that
comes later must be ignored, or we should count a report that nobody else has.

@<Functions that gather reports@>=
void tally_begin(Tally *t, Seat seat)
{
  t->begun = t->complete = 0;
  for (int k = 0; k < seat.voters; k++) {
    t->next[k] = 0;
    __builtin_memset(t->of[k].support, 0, sizeof t->of[k].support);
  }
}

void tally_own(Tally *t, Seat seat, const Box *box)
{
  for (Voters set = fellows(seat); set; set &= set - 1) {
    VF_ballot_t b = box_ballot(box, lowest(set));
    add_report(&t->of[lowest(set)], b.data, b.size);
  }
}

@ A fellow gets one report on each source, in order. If a frame of its relay is
lost or makes no sense, the rest are out of order, and the relay is never
complete.

@<Functions that gather reports@>=
void tally_hear(Tally *t, Seat seat, int from, const uint8_t *relay, size_t size)
{
  t->begun |= only(from);
  if (size == 0 || relay[0] != t->next[from]) return;
  for (size_t at = 1; at + 2 <= size && t->next[from] < seat.voters;) {
    size_t length = relay[at] | (size_t)relay[at + 1] << 8;
    at += 2;
    if (length > MAX_BALLOT || length > size - at) return;
    int source = t->next[from]++;
    if (source != from && source != seat.me) add_report(&t->of[source], relay + at, length);
    at += length;
  }
  if (t->next[from] == seat.voters) t->complete |= only(from);
}

@ What did the source say? The rule must give the same answer everywhere if the
source is the one faulty node, and the true answer if it is not. It should also
go on masking up to $f$ nodes that crash or lose messages.

\step{1.} A version wins if it has as many reports as a correct source must
get, and at least two, with at most one against it.

\step{2.} Otherwise, if some other fellow's relay is missing, that fellow is
the faulty one. We believe what we heard ourselves.

\step{3.} Otherwise, if reports conflict, the source is two-faced, and counts
as absent. But with $N=3$ it may as well be the relay that lies, and we believe
what we heard.

\step{4.} Otherwise there is one version, which some did not get. It stands if
as many report it as would if the source were correct.

@<The function |tally_ballot|@>=
VF_ballot_t tally_ballot(const Tally *t, Seat seat, const Box *box, int source)
{
  const Reports *r = &t->of[source];
  int enough = seat.voters - 1 - most_faulty(seat); /* a correct source has this many reports */
  int best = r->support[1] > r->support[0] ? 1 : 0; /* the version with more reports */
  int against = r->support[1 - best] + r->support[2];
  VF_ballot_t version = as_ballot(&r->version[best]), absent = {NULL, 0};
  if (source == seat.me) return box_ballot(box, source);
  if (r->support[best] >= enough && r->support[best] > 1 && against <= 1) return version; /* 1 */
  if (fellows(seat) & ~t->complete & ~only(source)) return box_ballot(box, source); /* 2 */
  if (against > 0) return seat.voters == 3 ? box_ballot(box, source) : absent; /* 3 */
  return r->support[best] >= enough ? version : absent; /* 4 */
}

@* Newcomers. A node that dies may be started again. It runs the same program
from the top, and is a new {\it life\/} of the same node: it has the old one's
number, and knows nothing that the old one knew. Such a node is more dangerous
than a dead one. Two of them, in a farm of three, agree perfectly that this is
round~1 and that the counter stands at zero, and they would outvote the
survivor. So a restarted node has no voice until it has caught up.
\label{newcomers}
@^life of a node@>@^restart@>

The difficulty is that it may not know what it is. A process on a host that has
been rebooted has nothing to tell it that it is not the first. But its fellows
know, for they have seen the links of one life fail and another answer. Thus
every frame carries two {\it births\/}: the one that its sender believes itself
to have, and the least that it will accept of the receiver.
@^birth@>
\table{.2,.74}
Birth & The voter is\cr \midrule
|VF_NATIVE| & in its first life, for all that it knows.\cr
|VF_RESETTLED| & in a later life, which had rejoined some other farm before this one was opened.\cr
|VF_REJOINED| & in a later life, and has been admitted to this farm.\cr
|VF_NEWCOMER| & in a later life, and has not.\cr
\endtable
\noindent A newcomer is a {\it stranger}, and so is a fellow whose birth is
less than we expect. The rest are {\it members}. A stranger may ask for the
time and for the state, but nothing that it says is counted. The birth
|VF_RESETTLED| is there so that nodes which have all been restarted, one by
one, can still open a new farm together.
@^newcomer@>@^stranger@>@^member@>

@<The records of the pure voter@>=
enum { @+BIRTH_SHIFT = 4, EXPECTED_SHIFT = 6, BIRTH_BITS = 3@+ }; /* places among a frame's flags */
typedef struct {
  int birth; /* ours */
  bool settled; /* has this life had a vote in this farm? */
  Voters restarted; /* the fellows that had been restarted before the farm was opened */
  Voters reborn; /* those that have been since */
  Voters heard; /* those whose present life has sent us a frame */
  Voters founders; /* those that have been given round 1 */
  Voters strangers; /* those whose word does not count */
} Census;

@ The record of births is the {\it census}. Elsewhere it is consulted chiefly
through |members|: wherever a majority could move our clock or our state, it
must be a majority of those, and still of the whole~$N$.

@<Private functions of the pure voter@>=
static inline Voters members(const VF_voter_t *v) {@+return reachable(v) & ~v->census.strangers;@+}
static inline bool is_newcomer(const VF_voter_t *v) {@+return v->census.birth == VF_NEWCOMER;@+}
static inline bool most_are_here(const VF_voter_t *v)
{
  return is_most(v->seat, (members(v) & v->census.heard) | only(v->seat.me));
}

void census_begin(Census *c, int birth, Voters restarted);
unsigned census_flags(const Census *c, int k);
void census_hear(Census *c, int k, const Heading *h);
void census_renew(Census *c, int k);
void census_admit(Census *c);
static inline void census_settle(Census *c) {@+c->settled = true;@+}
Voters guides(const VF_voter_t *v);
bool has_found_farm(const VF_voter_t *v);

@ The census goes out in the flags of every frame, and comes back in those of
the fellows. From what comes back a voter learns who the strangers are, and
perhaps that it is one itself.

@(vf-pure-census.c@>=
#include "vf-pure.h"
@<Functions that put the births into a frame@>@;
@<The function |census_hear|@>@;
@<Functions that note a birth@>@;
@<Functions that find the farm@>@;

@ A fellow that was restarted while this farm was running has missed some of
its rounds, and must have rejoined {\it this\/} farm before we count it. One
that was restarted earlier has missed none, and it is enough that it has found
its feet in any. The births are numbered so that a greater one meets a lesser
expectation, apart from |VF_NEWCOMER|, which meets none.

@<Functions that put the births into a frame@>=
static int expected_of(const Census *c, int k)
{
  if (has(c->reborn, k)) return VF_REJOINED;
  return has(c->restarted, k) ? VF_RESETTLED : VF_NATIVE;
}

unsigned census_flags(const Census *c, int k)
{
  return (unsigned)(c->birth << BIRTH_SHIFT | expected_of(c, k) << EXPECTED_SHIFT);
}

@ Here, for once, a single fellow is believed. If it remembers an earlier life
of ours, we are a newcomer; it may be the only survivor, and to disbelieve it
would be to lose all that it knows. A liar can use this to keep a farm from
being founded. It can do nothing to one that is running, since a voter that is
|settled| pays no heed.

@<The function |census_hear|@>=
void census_hear(Census *c, int k, const Heading *h)
{
  int birth = (int)(h->flags >> BIRTH_SHIFT & BIRTH_BITS);
  int expected = (int)(h->flags >> EXPECTED_SHIFT & BIRTH_BITS);
  c->heard |= only(k);
  if (h->round == 1 && (h->code == VF_V_NOP || h->code == VF_V_INP_MSG)) c->founders |= only(k);
  put(&c->strangers, k, birth == VF_NEWCOMER || birth < expected_of(c, k));
  if (expected > c->birth && c->birth < VF_REJOINED && !c->settled) c->birth = VF_NEWCOMER;
}

@ A new life of a fellow is a stranger from the moment that its link is made,
before it has said anything. It stays one until a frame of its own claims a
good enough birth.

@<Functions that note a birth@>=
void census_begin(Census *c, int birth, Voters restarted)
{
  c->birth = birth;
  c->restarted = restarted;
}

void census_renew(Census *c, int k)
{
  c->reborn |= only(k);
  c->strangers |= only(k);
  c->heard &= ~only(k);
  c->founders &= ~only(k);
}

void census_admit(Census *c) {@+c->birth = VF_REJOINED;@+}

@ A newcomer is admitted on the word of members who make a majority without it.
But a fellow that seems to be a member may be another restarted node, which has
yet to be told; so our {\it guides\/} are only those that have finished a
round, or have gathered before the first (\secref{ticket}). If we have a state
to recover, we are admitted when we have recovered it (\secref{estate}). If
not, we need only to know the round, which with a period is to know the time.
@^guide@>

@<Functions that find the farm@>=
Voters guides(const VF_voter_t *v)
{
  Voters found = is_protected(&v->settings) ? v->census.founders : 0;
  for (int k = 0; k < v->seat.voters; k++)
    if (v->roll.fellow[k].reached > 1) found |= only(k);
  return found & ~v->census.strangers;
}

bool has_found_farm(const VF_voter_t *v)
{
  return is_most(v->seat, v->settings.period ? keeping_time(v) : guides(v) & reachable(v));
}

@* The state. Replicas remember things: a counter, an integral, a table. A node
that has been restarted has forgotten them, one that has skipped rounds has
them out of date, and one that has been hit by a stray particle has them wrong.
In each case the cure is to take what most of the farm has.
\label{estate}
@^state of a replica@>@^repair@>

The pure voter never sees the state. Whenever its user calls for a round, it is
given a {\it token\/} that stands for the state: a digest, or if the state is
small and has a metric, the very bytes. It tells its fellows, in a {\it claim},
that this is what it has at the start of round~$k$. Claims are voted on like
ballots, with this difference: nobody waits for them unless it has a reason to
doubt its own.
@^token@>@^claim@>

There are two such reasons, or {\it needs}. A voter is |BEHIND| if it is a
newcomer, or if its next round is not the one after its last. It is |OUTVOTED|
if more than half of the farm has claimed something else for a round that it
claimed. A voter in need gets no round until the claims for that round give a
vote, and it has the state that won, or with a metric one that agrees with it.
This is how a repaired replica is brought back into a replicated state
machine~\cite{schneider90}, except that no single fellow is believed.
@^need@>
\table{.25,.69}
When & What happens, after node 2 has been restarted\cr \midrule
0 and 1 decide round 80 & Each calls for round 81, claims its token~$t$ for it, and sleeps.\cr
2 hears both claims & They are a majority. Its own token is not~$t$, so it asks node~0 for a copy.\cr
the copy comes & Its digest is~$t$. It replaces the state of node~2, which claims $t$ in its turn.\cr
round 81 is due & All three take part.\cr
\endtable
\noindent \figref{repair} shows a real run.
\chart{repair}{A new life of node 2 learns the time, hears the claims, fetches a copy, and votes.}

@<The records of the pure voter@>=
typedef enum { @+NO_NEED, OUTVOTED, BEHIND@+ } Need;
typedef struct {
  uint64_t round; /* at whose start the voter has this |token|; or 0 */
  uint64_t anchored; /* the round for which it has told us its |anchor| */
  Value token, anchor; /* of its state now, and after its last vote (\secref{anchor}) */
} Holding;
typedef struct {
  Need need; /* our own */
  Time since; /* when that need arose */
  uint64_t confirmed; /* the last round for which we were admitted, or had our state confirmed */
  bool split; /* did the last poll that most fellows took part in fail? */
  Voters wanting; /* whose latest claim asked for help */
  Voters against; /* who has claimed something else for the round that we have */
  Voters odd; /* whose state has another size or kind */
  Holding of[MAX_VOTERS]; /* ours too */
} Estate;

@ A claim, as it travels, says more than its token. Its |shape| lets us notice
a fellow whose state is of another size or kind, so that its tokens cannot be
compared with ours. And it says whether its sender is {\it wanting\/} help.

@<The records of the pure voter@>=
typedef struct {
  uint64_t round; /* at whose start the sender has this state */
  uint64_t shape; /* twice the size of the state, plus one if it has a metric */
  bool wanting; /* does the sender doubt its own claim? */
  VF_ballot_t token;
} Claim;

@ All that a voter knows of states is its {\it estate}. This record only keeps
the claims, and says what they imply; what to do about it is decided in
\secref{mending}. A voter is {\it fit\/} to be given a round if it is no
newcomer and has no need.

@<Private functions of the pure voter@>=
static inline bool is_protected(const Settings *s) {@+return FULL_VOTER && s->state_size > 0;@+}
static inline uint64_t shape_of(const Settings *s) {@+return 2 * s->state_size + (s->state_distance != NULL);@+}
static inline bool is_fit(const VF_voter_t *v) {@+return !is_newcomer(v) && v->estate.need == NO_NEED;@+}
VF_rule_t exact_rule(void);
void estate_lack(Estate *e, Need need, Time now);
bool estate_present(Estate *e, const VF_voter_t *v, VF_ballot_t token);
bool estate_date(Estate *e, const VF_voter_t *v, uint64_t round);
Claim estate_claim(const VF_voter_t *v, int code);
void estate_hear(Estate *e, const VF_voter_t *v, int k, int code, const Claim *claim);
void estate_poll(Estate *e, const VF_voter_t *v, Count *count);
void estate_take(Estate *e, int me, VF_ballot_t token);
void estate_confirm(Estate *e, uint64_t round);
void estate_anchor(Estate *e, int me, VF_ballot_t token);
bool is_adrift(const VF_voter_t *v);
bool anchor_holds(const VF_voter_t *v);
void estate_renew(Estate *e, int k);
int estate_error(const VF_voter_t *v);

@ This file follows a claim through its life. It is made, sent, heard, and
compared with ours; and if we turn out to need it, it is voted on. The anchor
is a last resort, for when that vote fails.

@(vf-pure-estate.c@>=
#include "vf-pure.h"
@<The two rules for claims@>@;
@<Functions that compare a claim with ours@>@;
@<Functions that make our claim@>@;
@<Functions that hear a fellow's claim@>@;
@<Functions that vote on the claims@>@;
@<Functions that keep the anchor@>@;
@<The function |estate_error|@>@;

@ Claims are voted on by the same |VF_vote| as ballots, with one of two rules.
Digests are equal or they are not, so for them we take an exact majority; since
a |Value| is padded with zeros, its metric need not know their size. States
with a metric get the mid-value, which keeps the winner within the range of the
correct ones.

@<The two rules for claims@>=
static double unlike(void *a, void *b) {@+return __builtin_memcmp(a, b, MAX_BALLOT) != 0;@+}
VF_rule_t exact_rule(void)
{
  VF_rule_t rule = {VFA_MAJORITY, 0, 1, unlike};
  return rule;
}

static VF_rule_t state_rule(const Settings *s)
{
  VF_rule_t measured = {VFA_MID_VALUE, s->rule.epsilon, 1, s->state_distance};
  return s->state_distance ? measured : exact_rule();
}

@ States that have a metric are allowed to differ, and will wander apart, each
summing its own noise. If we waited until one was \eps\ from the rest, the
other two might be \eps\ apart as well, and there would be no majority to take.
So a claim counts as {\it against\/} us at half that distance. A fellow that is
wanting has no confidence in its own claim, and is never against anybody.

@<Functions that compare a claim with ours@>=
static bool is_near(const Settings *s, const Value *a, const Value *b, double share_of_epsilon)
{
  VF_rule_t rule = state_rule(s);
  if (a->size != b->size) return false;
  double distance = rule.distance((void *)a->bytes, (void *)b->bytes);
  return __builtin_fabs(distance) <= rule.epsilon * share_of_epsilon;
}

static bool has_claimed(const VF_voter_t *v, int k) /* for the round that we have? */
{
  const Holding *of = v->estate.of;
  return of[k].round > 0 && of[k].round == of[v->seat.me].round && !has(v->census.strangers, k);
}

static void weigh(Estate *e, const VF_voter_t *v, int k)
{
  if (!has_claimed(v, k) || has(e->wanting, k)) return;
  put(&e->against, k, !is_near(&v->settings, &e->of[k].token, &e->of[v->seat.me].token, 0.5));
  if (is_most(v->seat, e->against) && e->of[k].round > e->confirmed) estate_lack(e, OUTVOTED, v->now);
}

@ A need lasts until it has been met, and can only grow more serious meanwhile.
We keep the time at which it first arose, since the user is to wait no more
than a timeout from then. Taking a new token cancels what was claimed against
the old one.

@<Functions that make our claim@>=
void estate_lack(Estate *e, Need need, Time now)
{
  if (e->need == NO_NEED) e->since = now;
  if (need > e->need) e->need = need;
}

void estate_take(Estate *e, int me, VF_ballot_t token)
{
  set_value(&e->of[me].token, token.data, token.size);
  e->of[me].round = 0; /* it has yet to be claimed */
  e->against = 0;
}

@ A token is {\it dated\/} when we know which round it is for. The date of one
that is behind keeps moving, and each move is a new claim; the function is true
if there is one to send. Why should such a voter claim anything? Because the
whole farm may have been stopped together, and then what they all have is
right.

A voter that is only outvoted on a metric will find all that it needs in the
claims, and does not ask for help.

@<Functions that make our claim@>=
bool estate_date(Estate *e, const VF_voter_t *v, uint64_t round)
{
  int me = v->seat.me;
  bool wanting = e->need == BEHIND || (e->need == OUTVOTED && !v->settings.state_distance);
  if (e->of[me].round == round && has(e->wanting, me) == wanting) return false;
  e->of[me].round = round;
  put(&e->wanting, me, wanting);
  e->against = 0;
  for (Voters set = fellows(v->seat); set; set &= set - 1) weigh(e, v, lowest(set));
  return true;
}

Claim estate_claim(const VF_voter_t *v, int code)
{
  const Holding *mine = &v->estate.of[v->seat.me];
  const Value *token = code == VF_V_ANCHOR ? &mine->anchor : &mine->token;
  bool wanting = has(v->estate.wanting, v->seat.me);
  Claim claim = {mine->round, shape_of(&v->settings), wanting, as_ballot(token)};
  return claim;
}

@ Only the latest claim of each fellow is kept. It is compared with ours when
the second of the two is made, so it does not matter that the fellow may be a
round ahead before we next look.

@<Functions that hear a fellow's claim@>=
void estate_hear(Estate *e, const VF_voter_t *v, int k, int code, const Claim *claim)
{
  Holding *h = &e->of[k];
  put(&e->odd, k, claim->shape != shape_of(&v->settings));
  if (has(e->odd, k)) return;
  if (code == VF_V_ANCHOR) {
    h->anchored = claim->round;
    set_value(&h->anchor, claim->token.data, claim->token.size);
    return;
  }
  h->round = claim->round;
  set_value(&h->token, claim->token.data, claim->token.size);
  put(&e->wanting, k, claim->wanting);
  weigh(e, v, k);
}

void estate_renew(Estate *e, int k)
{
  e->of[k].round = e->of[k].anchored = 0;
  e->wanting &= ~only(k);
  e->against &= ~only(k);
  e->odd &= ~only(k);
}

@ The claims of members for one round make a {\it poll}. Until it has had a
vote, a node that came as a newcomer counts only those of its guides, and not
even its own; so two newcomers can never confirm each other, nor can a liar
make one believe itself. A false claim is one voice; a claim for a false round
is none.

@<Functions that vote on the claims@>=
void estate_poll(Estate *e, const VF_voter_t *v, Count *count)
{
  VF_rule_t rule = state_rule(&v->settings);
  VF_ballot_t absent = {NULL, 0};
  bool unproven = v->census.birth >= VF_REJOINED && !v->census.settled;
  Voters polled = unproven ? guides(v) : everyone(v->seat);
  for (int k = 0; k < v->seat.voters; k++)
    count->ballot[k] = has(polled, k) && has_claimed(v, k) ? as_ballot(&e->of[k].token) : absent;
  VF_vote(&rule, count->ballot, v->seat.voters, count->vote, &count->result);
  bool failed = count->result.outcome != VF_SUCCESS;
  if (is_most(v->seat, fellows(v->seat) & ~(Voters)count->result.absent)) e->split = failed;
}

void estate_confirm(Estate *e, uint64_t round)
{
  e->need = NO_NEED;
  e->confirmed = round;
}

@ One mishap is beyond the budget of faults, and yet too common to be fatal.
Node~$A$ of three is down, and $B$, on a busy machine, misses a tick. Then $C$
has a round with no vote, but its program has advanced the state all the same.
Now $B$ and $C$ differ, neither can prove itself right, and the farm is dead.
\label{anchor}
@^anchor@>

So a voter with a period keeps an {\it anchor}, which is the state as it was
after its last vote. The driver has the copy, in a {\it spare\/} buffer that is
also where it would put a state fetched from a fellow. A voter whose state has
since changed is {\it adrift}, and tells its fellows its anchor along with each
claim. If the claims give no vote by the time that the round is due, but most
of the farm has our anchor, in one place or the other, we go back to it.
Nothing is undone that we have had a vote on.
@^adrift@>

The first function takes the token for a new call, and is true if that is the
new anchor.

@<Functions that keep the anchor@>=
bool estate_present(Estate *e, const VF_voter_t *v, VF_ballot_t token)
{
  bool voted = v->round.number == 0 || v->record.result.outcome == VF_SUCCESS;
  bool anchors = v->settings.period && voted && v->ticket.round == v->round.number && e->need == NO_NEED;
  estate_take(e, v->seat.me, token);
  if (anchors) estate_anchor(e, v->seat.me, token);
  return anchors;
}

void estate_anchor(Estate *e, int me, VF_ballot_t token) {@+set_value(&e->of[me].anchor, token.data, token.size);@+}

bool is_adrift(const VF_voter_t *v)
{
  const Holding *mine = &v->estate.of[v->seat.me];
  if (!v->settings.period || is_newcomer(v) || mine->anchor.size == 0) return false;
  return !is_same(&mine->token, as_ballot(&mine->anchor));
}

@ It is safe to go back to our anchor only if most of the farm can do the same.
A fellow can if that is the state that it has now, as $B$ does in the story; or
if it is that fellow's anchor too. An anchor counts only if it came with the
fellow's present claim.

@<Functions that keep the anchor@>=
bool anchor_holds(const VF_voter_t *v)
{
  const Value *anchor = &v->estate.of[v->seat.me].anchor;
  Voters holders = only(v->seat.me);
  for (int k = 0; k < v->seat.voters; k++) {
    const Holding *h = &v->estate.of[k];
    if (!has_claimed(v, k)) continue;
    if (is_near(&v->settings, &h->token, anchor, 1)) holders |= only(k);
    if (h->anchored == h->round && is_near(&v->settings, &h->anchor, anchor, 1)) holders |= only(k);
  }
  return is_most(v->seat, holders);
}

@ A user whose need has not been met in a timeout should be told why. It
matters whether the state is gone, or is there and could not be had.

@<The function |estate_error|@>=
int estate_error(const VF_voter_t *v)
{
  const Estate *e = &v->estate;
  Voters sound = guides(v) & reachable(v) & ~e->wanting;
  for (int k = 0; k < v->seat.voters; k++)
    if (!FULL_VOTER || e->of[k].round == 0) sound &= ~only(k);
  if (is_most(v->seat, e->odd)) return E_VF_OTHER_SIZE;
  if (is_most(v->seat, v->grievances.found[VF_OTHER_PERIOD])) return E_VF_NO_QUORUM;
  return is_most(v->seat, sound) && !e->split ? E_VF_NOT_FETCHED : E_VF_STATE_LOST;
}

@*1 Fetching a copy. A majority of claims tells us the digest of the right
state. The bytes can then come from any one fellow that has them, and that
fellow need not be trusted, for the copy is used only if it has that digest.
\label{courier}
@^wish@>@^transfer of state@>

We ask in a {\it wish}, which goes to everybody, so that a source that has been
given up on will stop sending. A wish with no source says that we want nothing
more. Its {\it label\/} says what is wanted: $2k$ for the state at the start of
round~$k$, and $2k+1$ for the buffer that round~$k$ voted on (\secref{parcel}).
The bytes themselves are the driver's business (\secref{pieces}).

@<The records of the pure voter@>=
typedef struct {
  uint64_t label;
  uint64_t serial; /* the number of this wish, from 1; the pieces of the copy bear it */
  Voters source; /* one fellow, or none */
} Wish;
typedef struct {
  Wish wish[MAX_VOTERS]; /* the latest of each voter, ourselves included */
  Value wanted; /* the token that our copy must have */
  Voters last; /* the fellow that we asked last */
  Voters refuted; /* those that have sent a false copy under this label */
  Time quiet; /* when we give up on our source, if nothing more comes */
} Courier;

@ The record of wishes is the {\it courier}. Labels increase in the order in
which things are wanted: the state for a round, then that round's buffer, then
the state for the next. So a fellow's label also tells us what it has finished
with.

@<Private functions of the pure voter@>=
static inline uint64_t state_label(uint64_t round) {@+return 2 * round;@+}
static inline uint64_t buffer_label(uint64_t round) {@+return 2 * round + 1;@+}
bool courier_seek(Courier *c, const VF_voter_t *v, uint64_t label,@| Voters holders, VF_ballot_t wanted);
bool courier_rest(Courier *c, int me, uint64_t label);
void courier_hear(Courier *c, int k, const Wish *wish);
void courier_wait(Courier *c, const Settings *s, Time now);
bool courier_check(Courier *c, int me, VF_ballot_t token);
static const Wish no_wish = {0, 0, 0};
static inline const Wish *own_wish(const VF_voter_t *v) {@+return FULL_VOTER ? &v->courier.wish[v->seat.me] : &no_wish;@+}

@ The courier has to tell a good source from a bad one, which may be silent or
may lie; and then it has to choose another.

@(vf-pure-courier.c@>=
#include "vf-pure.h"
@<Functions that hear a wish, and check a copy@>@;
@<Functions that choose a source@>@;

@ If our source has died, we must give it up in time to ask another. A whole
copy is supposed to take no more than a quarter of a period, or four parts of
the timeout (\secref{repair-promises}); so we let a source be quiet for a
little longer than that, which is $5/16$ of a period or five parts. A source
whose copy has the wrong token is {\it refuted}, and is not asked for the same
thing again.

@<Functions that hear a wish, and check a copy@>=
void courier_hear(Courier *c, int k, const Wish *wish) {@+c->wish[k] = *wish;@+}

void courier_wait(Courier *c, const Settings *s, Time now)
{
  c->quiet = now + later(s->period ? s->period * 5 / 16 : share(s, QUIET), 1);
}

bool courier_check(Courier *c, int me, VF_ballot_t token)
{
  if (is_same(&c->wanted, token)) return true;
  c->refuted |= c->wish[me].source;
  return false;
}

@ We keep a source while it is one of the |holders|, and goes on sending.
Otherwise we ask the next, in a circle. A fellow that dies, or lies, or
trickles its pieces until the round has gone, thus spoils one attempt and is
not asked first again. These two functions are true if our wish has changed.

@<Functions that choose a source@>=
bool courier_rest(Courier *c, int me, uint64_t label)
{
  Wish *mine = &c->wish[me];
  bool changed = mine->source != 0;
  if (mine->label != label) c->refuted = 0;
  mine->label = label;
  mine->source = 0;
  return changed;
}

bool courier_seek(Courier *c, const VF_voter_t *v, uint64_t label,@| Voters holders, VF_ballot_t wanted)
{
  Wish *mine = &c->wish[v->seat.me];
  if (mine->label == label && (mine->source & holders & ~c->refuted) && v->now < c->quiet) return false;
  bool changed = courier_rest(c, v->seat.me, label);
  holders &= ~c->refuted;
  if (!holders) return changed;
  @<Ask the first of the |holders| that comes after the |last|@>;
  return true;
}

@ The set |last| has one member, say $2^k$; so |2 * last - 1| is the set of all
voters up to~$k$. Before the first wish it is empty, the subtraction wraps
round, and we begin with the lowest holder. The new serial number makes any
pieces that are still on their way from the old source useless.

@<Ask the first of the |holders| that comes after the |last|@>=
Voters after = holders & ~(2 * c->last - 1);
c->last = only(lowest(after ? after : holders));
mine->source = c->last;
mine->serial++;
set_value(&c->wanted, wanted.data, wanted.size);
courier_wait(c, &v->settings, v->now);

@*1 Holding the door. A state can be copied only while its owner is not using
it, which is while the owner waits for a round. In a farm with a period that is
most of the time. A source serves until its round is due and then goes,
finished or not, so a repair costs the healthy nothing.
\label{hold}
@^hold@>

With no period there is no such time, and a copy of the state for round~80 is
no use when the farm has reached round~1000. So the healthy must {\it hold}:
wait before a round, for at most~$T/8$, until their {\it guests\/} have what
they want. They must then wait for each of them in that round, on probation, or
it would at once be behind again.

A node that is always being restarted could make them wait always. So each
fellow has a {\it debt}. Whatever time it has cost us is multiplied by sixteen,
and is paid off as time goes by; one that owes more than a timeout is not
waited for. In the long run no fellow gets more than a sixteenth of our time.
@^debt@>@^guest@>

@<The records of the pure voter@>=
typedef struct {
  uint64_t label; /* for which we last held */
  Voters applicants; /* who has asked for help, and has not since been waited for in vain */
  Voters guests; /* who is being waited for */
  Voters probationers; /* who began this round on probation */
  Time began, until; /* when this hold did; when it must end */
  Time lasted; /* how long a hold for a buffer has, so far */
  Time solvent[MAX_VOTERS]; /* when each debt will have been paid */
} Hold;

@ A fellow {\it applies\/} by a claim that wants help. The guests of a hold are
chosen when it begins, from the applicants that have credit, and nobody is
added later; so a stream of applicants cannot prolong it.

@<Private functions of the pure voter@>=
bool has_credit(const VF_voter_t *v, int k);
void hold_apply(Hold *h, int k, bool wanting);
void hold_begin(Hold *h, const VF_voter_t *v, uint64_t label, Voters wanting);
void hold_review(Hold *h, Voters wanting, Time now);
void hold_probation(Hold *h, Voters probationers);
void hold_close(Hold *h, const VF_voter_t *v);

@ The debts decide who may be a guest, and each hold adds to the debts. We take
the accounting first.

@(vf-pure-hold.c@>=
#include "vf-pure.h"
@<Functions that keep the debts@>@;
@<Functions that begin and end a hold@>@;

@ We keep a debt as the time at which it will have been paid, so it dwindles
without our doing anything. A hold of $T/8$ adds $2T$ to it, and that fellow
must then do without us for about a timeout. A probation is charged for only if
the ballot never came, since otherwise the wait was of use to the vote.

@<Functions that keep the debts@>=
enum { @+INTEREST = 16@+ };
bool has_credit(const VF_voter_t *v, int k) {@+return v->hold.solvent[k] <= v->now + v->settings.timeout;@+}
static void charge(Hold *h, Voters debtors, Time began, Time now)
{
  for (; debtors; debtors &= debtors - 1) {
    Time *solvent = &h->solvent[lowest(debtors)];
    *solvent = later(*solvent, began) + INTEREST * (now - began);
  }
}

void hold_apply(Hold *h, int k, bool wanting) {@+put(&h->applicants, k, wanting);@+}
void hold_probation(Hold *h, Voters probationers) {@+h->probationers = probationers;@+}
void hold_close(Hold *h, const VF_voter_t *v) {@+charge(h, h->probationers & ~v->box.answered, v->round.began, v->now);@+}

@ We hold at most once for each label. This function is called at every tick,
and must not put off the end of a hold that has begun, nor begin again one that
is over.

@<Functions that begin and end a hold@>=
void hold_begin(Hold *h, const VF_voter_t *v, uint64_t label, Voters wanting)
{
  if (h->label == label) return;
  @<Decide |until| when we may hold@>;
  h->label = label;
  h->began = v->now;
  h->lasted = 0;
  h->guests = 0;
  for (; wanting; wanting &= wanting - 1)
    if (has_credit(v, lowest(wanting))) h->guests |= only(lowest(wanting));
}

@ Between two rounds the healthy must lose no more than an eighth of a timeout
in all, or they would not keep pace. So a call's eighth includes any time that
it has already waited, or held for a buffer just before. With a period we hold
only for a buffer, and only until the round's deadline.

@<Decide |until| when we may hold@>=
Time left = share(&v->settings, HOLD);
if (is_calling(&v->ticket) && h->label == label - 1) left -= earlier(h->lasted, left);
Time from = is_calling(&v->ticket) ? v->ticket.called : v->now;
h->until = v->settings.period ? moment(v, v->round.number, DEADLINE) : from + left;

@ A guest leaves when it wants no more, or the time is up. One that has had a
buffer goes free of charge, since that is only the rest of a round. Time that
we spent stopped is not the guest's fault.

@<Functions that begin and end a hold@>=
void hold_review(Hold *h, Voters wanting, Time now)
{
  Voters served = h->guests & ~wanting;
  Voters unserved = now >= h->until ? h->guests & wanting : 0;
  bool for_buffer = h->label % 2 == 1;
  if (h->guests && for_buffer) h->lasted = now - h->began;
  Voters debtors = for_buffer ? unserved : served | unserved;
  Time ended = later(h->began, earlier(now, h->until));
  charge(h, debtors, h->began, ended);
  h->applicants &= ~unserved;
  h->guests &= ~(served | unserved);
}

@*1 Mending. Now we can say what a voter does while its user waits for a round.
It takes one step at a time, and the function says which, as a tick does.
\label{mending}

@<Private functions of the pure voter@>=
int repair_review(VF_voter_t *v);
void repair_hear(VF_voter_t *v, int k, const Heading *h, const uint8_t *payload);
Time repair_alarm(const VF_voter_t *v);
int obstacle(const VF_voter_t *v);

@ Here is the plan of a step. While we are in doubt of the time we do nothing,
for we could not say which round's state we want. A voter with no state to
protect has only to be admitted. Any other first tells its fellows what it has,
then mends itself if it must, and only when it is sound looks to the needs of
others.

@(vf-pure-repair.c@>=
#include "vf-pure.h"
@<Functions that meet a need@>@;
@<Functions that decide whether to change our state@>@;
int repair_review(VF_voter_t *v)
{
  if (in_doubt(v) || (v->settings.period && v->pulse.phase != RUNNING)) return VF_WAIT;
  if (!is_protected(&v->settings)) {
    if (is_newcomer(v) && has_found_farm(v)) admit(v);
    return VF_WAIT;
  }
  @<Find out whether we are behind; if we have a new claim, send it and |return|@>;
  @<If we may have to change our state, vote on the claims; |return| if we act on that@>;
  if (!v->settings.period && v->estate.need == NO_NEED) @<Hold the door for those who want help@>@;
  return VF_WAIT;
}

@<Functions that hear claims and wishes@>@;
@<Functions that tell of a repair@>@;

@ Our state is right for the round after our last, or for one for which it has
been confirmed since. If the farm has gone beyond that, the state has missed
some rounds, and we must not use it until it has been compared with the others.

@<Find out whether we are behind; if we have a new claim, send it and |return|@>=
uint64_t fit_for = later(v->round.number + 1, v->estate.confirmed);
if (is_newcomer(v) || next_round(v) > fit_for) estate_lack(&v->estate, BEHIND, v->now);
if (estate_date(&v->estate, v, next_round(v))) {
  post_claim(&v->post, reachable(v), is_adrift(v));
  return VF_AGAIN;
}

@ A healthy voter takes no poll at all, so protection costs it only the claims.
For one in need there are three outcomes. If the claims have a winner, we go
after that. If they have none, we may retreat to our anchor. Failing both we
can only wait; and any copy that we were fetching is called off, for the
majority that vouched for it has gone.

@<If we may have to change our state, vote on the claims; |return| if we act on that@>=
if (v->estate.need != NO_NEED || may_retreat(v)) {
  Count count;
  estate_poll(&v->estate, v, &count);
  bool agreed = count.result.outcome == VF_SUCCESS;
  if (agreed && v->estate.need != NO_NEED) return act_on_winner(v, &count.result);
  if (!agreed && may_retreat(v)) {
    estate_take(&v->estate, v->seat.me, as_ballot(&v->estate.of[v->seat.me].anchor));
    return VF_RESTORE;
  }
  if (stop_fetching(v)) return VF_AGAIN;
}

@ A state that has been confirmed for this round is not given up. And a voter
that is only a little out, by a metric, must not move on the word of the first
fellow to answer, who may be a liar at the very edge of~\eps. It waits a while
for the claims of all that it trusts, and if they do not come it stays as it
is.

@<Functions that decide whether to change our state@>=
static Time due(const VF_voter_t *v) {@+return moment(v, next_round(v), ON_TIME);@+}
static bool may_retreat(const VF_voter_t *v)
{
  return is_adrift(v) && v->estate.confirmed != next_round(v) && v->now >= due(v) && anchor_holds(v);
}

static bool has_wandered(const VF_voter_t *v) {@+return v->estate.need == OUTVOTED && v->settings.state_distance;@+}
static Time last_claim(const VF_voter_t *v) /* until when we wait for the claims */
{
  return v->settings.period ? due(v) : v->ticket.called + share(&v->settings, HOLD);
}

static int act_on_winner(VF_voter_t *v, const VF_result_t *poll)
{
  bool may_stay = has_wandered(v) && has((Voters)poll->agreed, v->seat.me);
  if (!may_stay || !(poll->absent & v->roll.trusted)) return meet_need(v, poll);
  if (v->now < last_claim(v)) return VF_WAIT;
  admit(v);
  return VF_AGAIN;
}

@ A hold is begun once for each round, and reviewed at every tick until its
guests have gone; the ticket is not granted meanwhile. It is no use to hold
before round~1, for we are not yet anybody's guide, and nobody would take a
copy from us.

@<Hold the door for those who want help@>=
{
  Voters wanting = next_round(v) > 1 ? v->hold.applicants & reachable(v) : 0;
  hold_begin(&v->hold, v, state_label(next_round(v)), wanting);
  hold_review(&v->hold, wanting, v->now);
}

@ When the poll has a winner, we may have it already. Or it may be at hand: in
the token itself, if there is a metric; or in the spare buffer, where a good
copy becomes our anchor. Then the driver is told to {\it restore\/} it.
Otherwise we must fetch it.

@<Functions that meet a need@>=
static bool stop_fetching(VF_voter_t *v)
{
  bool changed = courier_rest(&v->courier, v->seat.me, state_label(next_round(v)));
  if (changed) post_wish(&v->post, reachable(v));
  return changed;
}

static void admit(VF_voter_t *v)
{
  estate_confirm(&v->estate, next_round(v));
  if (is_newcomer(v)) census_admit(&v->census);
}

@<The function |fetch|@>@;
static int meet_need(VF_voter_t *v, const VF_result_t *poll)
{
  const Holding *mine = &v->estate.of[v->seat.me];
  VF_ballot_t winner = {poll->vote, poll->size};
  bool ours = is_same(&mine->token, winner);
  if (!ours && !v->settings.state_distance && !is_same(&mine->anchor, winner)) return fetch(v, poll);
  stop_fetching(v);
  admit(v);
  estate_take(&v->estate, v->seat.me, winner);
  return ours ? VF_AGAIN : VF_RESTORE;
}

@ We fetch from a member whose claim agreed with the winner. But one that has
already cast its ballot for this round has let its user go on, and that user
may be changing the state; so it cannot serve. The copy will be gathered in the
spare buffer, and therefore we give up the anchor that was there.

@<The function |fetch|@>=
static int fetch(VF_voter_t *v, const VF_result_t *poll)
{
  uint64_t round = v->estate.of[v->seat.me].round;
  VF_ballot_t winner = {poll->vote, poll->size}, none = {NULL, 0};
  Voters holders = (Voters)poll->agreed & members(v);
  for (int k = 0; k < v->seat.voters; k++)
    if (has_cast(&v->roll.fellow[k], round)) holders &= ~only(k);
  if (!courier_seek(&v->courier, v, state_label(round), holders, winner)) return VF_WAIT;
  estate_anchor(&v->estate, v->seat.me, none);
  post_wish(&v->post, reachable(v));
  return VF_AGAIN;
}

@ A fellow that asks for help will cast no ballot until it has had it, so we
{\it excuse\/} it from our rounds. We send it our claim again, in case that was
lost while it was away. When it wants no more it is {\it favoured}, and waited
for at once.

@<Functions that hear claims and wishes@>=
static void hear_claim(VF_voter_t *v, int k, int code, const Claim *claim)
{
  bool wanted = has(v->estate.wanting, k);
  estate_hear(&v->estate, v, k, code, claim);
  if (has(v->estate.odd, k)) note_grievance(&v->grievances, VF_OTHER_SIZE, k);
  if (has(v->estate.odd, k) || code == VF_V_ANCHOR) return;
  hold_apply(&v->hold, k, claim->wanting);
  if (claim->wanting) {
    roll_excuse(&v->roll, k);
    if (!has(v->estate.wanting, v->seat.me)) post_claim(&v->post, only(k), is_adrift(v));
  } else if (wanted && (v->settings.period || has_credit(v, k))) roll_favour(&v->roll, k, &v->settings);
}

@ Wishes are always noted, because a farm with no state may still have rounds
on buffers. But a claim that comes before our user has named its state is
dropped, as we could not tell whether it has the right shape.

@<Functions that hear claims and wishes@>=
void repair_hear(VF_voter_t *v, int k, const Heading *h, const uint8_t *payload)
{
  if (h->code == VF_V_WISH) {
    Wish wish = read_wish(payload);
    courier_hear(&v->courier, k, &wish);
  } else if (is_protected(&v->settings)) {
    Claim claim = read_claim(payload, h->size);
    hear_claim(v, k, h->code, &claim);
  }
}

@ Mending has three deadlines of its own: for a source that is quiet, for
claims that we are waiting for, and for a retreat to the anchor. The driver
must wake us for the first of them. And when the time for a call has run out,
the |obstacle| is the error, if any, with which we answer it.

@<Functions that tell of a repair@>=
Time repair_alarm(const VF_voter_t *v)
{
  if (!is_protected(&v->settings) || in_doubt(v)) return NEVER;
  Time alarm = v->courier.wish[v->seat.me].source ? v->courier.quiet : NEVER;
  if (has_wandered(v) && last_claim(v) > v->now) alarm = earlier(alarm, last_claim(v));
  if (is_adrift(v) && v->pulse.phase == RUNNING && due(v) > v->now) alarm = earlier(alarm, due(v));
  return alarm;
}

int obstacle(const VF_voter_t *v)
{
  if (!is_fit(v)) return estate_error(v);
  if (v->settings.period) return v->pulse.phase == RUNNING ? 0 : E_VF_NO_QUORUM;
  return is_gathering(v) && !most_are_here(v) ? E_VF_NO_QUORUM : 0;
}

@*1 A round on a buffer. The same parts let a farm vote on megabytes. The
ballots are tokens, and the rule is always an exact majority. Afterwards the
winners hold the door, while the losers fetch a copy. The {\it parcel\/} says
how far that has gone.
\label{parcel}
@^buffer, round on@>@^parcel@>

@<The records of the pure voter@>=
typedef enum {
  NO_PARCEL, /* the round was an ordinary one, or all is done */
  UNFETCHED, /* our buffer lost, and we have no copy of the winner */
  SEALED, /* the tokens are being voted on */
  SERVING, /* our buffer won, and others may want it */
  FETCHING, /* it lost */
  FETCHED, /* we have a good copy, and have yet to say so */
  FORGONE /* we shall get none, and have yet to say so */
} Parcel;

@ A voter is {\it sharing\/} from the vote on the tokens until it has done with
the buffer. It takes no input and no call in that time, for the user must leave
the buffer alone while it is being read or written. The states are ordered so
that one comparison tells.

@<Private functions of the pure voter@>=
static inline bool is_sharing(const VF_voter_t *v) {@+return FULL_VOTER && v->parcel >= SEALED && !is_open(&v->round);@+}
int parcel_review(VF_voter_t *v);
Time parcel_alarm(const VF_voter_t *v);

@ The holders may leave the round as much later than we do as any correct voter
can (\secref{grace}), and will then hold for their time.

@(vf-pure-parcel.c@>=
#include "vf-pure.h"
static Time last_chance(const VF_voter_t *v)
{
  if (v->settings.period) return moment(v, v->round.number, EXPIRY);
  return v->round.ended + share(&v->settings, PUNCTUAL + HOLD);
}

@<Functions that share a buffer@>@;
int parcel_review(VF_voter_t *v)
{
  switch (v->parcel) {
  case SEALED: return open_parcel(v);
  case SERVING: return serve_parcel(v);
  case FETCHING: return fetch_parcel(v);
  default: return close_parcel(v);
  }
}

Time parcel_alarm(const VF_voter_t *v)
{
  if (v->parcel == SERVING) return v->hold.until;
  return v->parcel == FETCHING ? earlier(v->courier.quiet, last_chance(v)) : v->now;
}

@ A fellow has finished with the buffer when it says so, or when we hold its
ballot for a later round.

@<Functions that share a buffer@>=
static Voters unfinished(const VF_voter_t *v)
{
  uint64_t label = buffer_label(v->round.number);
  Voters found = 0;
  Voters losers = (Voters)v->record.result.dissented & members(v);
  for (Voters set = losers & ~v->box.held; set; set &= set - 1) {
    const Wish *wish = &v->courier.wish[lowest(set)];
    if (wish->label < label || (wish->label == label && wish->source)) found |= only(lowest(set));
  }
  return found;
}

static int open_parcel(VF_voter_t *v)
{
  if (v->record.result.outcome != VF_SUCCESS) v->parcel = NO_PARCEL;
  else v->parcel = is_same(&v->record.vote, box_ballot(&v->box, v->seat.me)) ? SERVING : FETCHING;
  return VF_AGAIN;
}

static int serve_parcel(VF_voter_t *v)
{
  hold_begin(&v->hold, v, buffer_label(v->round.number), unfinished(v));
  hold_review(&v->hold, unfinished(v), v->now);
  if (v->hold.guests) return VF_WAIT;
  v->parcel = NO_PARCEL;
  return VF_AGAIN;
}

@ A loser asks the winners in turn, until none is left or its last chance has
gone. Whether or not it got a copy, it ends with a wish for nothing, so that
the winners can stop holding the door. Only then is the driver told to put the
copy in place.

@<Functions that share a buffer@>=
static int fetch_parcel(VF_voter_t *v)
{
  Voters holders = 0;
  if (v->now < last_chance(v)) holders = (Voters)v->record.result.agreed & members(v) & ~v->box.held;
  uint64_t label = buffer_label(v->round.number);
  bool changed = courier_seek(&v->courier, v, label, holders, as_ballot(&v->record.vote));
  if (!v->courier.wish[v->seat.me].source) v->parcel = FORGONE;
  else if (changed) post_wish(&v->post, reachable(v));
  else return VF_WAIT;
  return VF_AGAIN;
}

static int close_parcel(VF_voter_t *v)
{
  bool fetched = v->parcel == FETCHED;
  courier_rest(&v->courier, v->seat.me, buffer_label(v->round.number));
  post_wish(&v->post, reachable(v));
  v->parcel = fetched ? NO_PARCEL : UNFETCHED;
  return fetched ? VF_RESTORE : VF_AGAIN;
}

@* The life of a round. Now the records can be brought together. Let us follow
voter~0 of four through round~5.
\label{events}
\table{.46,.14,.12,.1,.1}
Event & |answered| & |owed| & |held| & assured\cr \midrule
the user gives its input & 0 & 1, 2, 3 & none & no\cr
the ballots are sent & 0 & none & none & no\cr
voter 1's ballot comes & 0, 1 & none & none & no\cr
voter 2 abstains & 0, 1, 2 & none & none & no\cr
voter 1's ballot for round 6 comes, vouching & 0, 1, 2 & none & 1 & yes\cr
voter 3's ballot comes within the grace; we vote & all & none & 1 & yes\cr
the user gives its next input & 0, 1 & 1, 2, 3 & none & no\cr
\endtable
\noindent Between the last two lines the voter does not listen to its trusted
fellows at all. A ballot that comes before our own input simply waits in its
link.

This file has the {\it events}, which are the calls by which a driver tells the
voter something. Each passes the news to the records that it concerns. The
driver is outside our control, so we check the number of any fellow that it
names, and never let its clock take ours backward.
@^round@>

@(vf-pure-event.c@>=
#include "vf-pure.h"
static void advance(VF_voter_t *v, Time now) {@+v->now = later(v->now, now);@+}
static bool in(Voters set, int k) {@+return k >= 0 && k < MAX_VOTERS && has(set, k);@+}
@<The event of a call@>@;
@<The event of an input@>@;
@<The event of a frame@>@;
@<The events of a link@>@;
@<The events of a copy@>@;
@<Functions that end an exchange@>@;
@<Perform Voting@>@;
@<Check for a complete message suite; if so, vote, and possibly end the round@>@;
@<The event of a tick@>@;

@ A call is only noted. It will be answered by a tick, when the driver has
brought what is in the links.

@<The event of a call@>=
static int call(VF_voter_t *v, Time now)
{
  if (is_open(&v->round) || is_sharing(v)) return E_VF_BUSY_SLOT;
  advance(v, now);
  ticket_call(&v->ticket, v->now);
  if (v->settings.period) pulse_call(&v->pulse, v->now);
  return 0;
}

int VF_voter_call(VF_voter_t *v, uint64_t now) {@+return is_protected(&v->settings) ? E_VF_NULLPTR : call(v, now);@+}

int VF_voter_claim(VF_voter_t *v, uint64_t now, const void *token, size_t size)
{
  VF_ballot_t mine = {token, size};
  if (!token) return E_VF_NULLPTR;
  if (!is_protected(&v->settings) || size < 1 || size > MAX_BALLOT) return E_VF_STATE_SIZE;
  int error = call(v, now);
  return error ? error : estate_present(&v->estate, v, mine);
}

@ An input begins a round in each record. All the reasons for refusing it come
first, so a refused input changes nothing. Our own ballot is filed like any
other, and from here on no function needs a special case for it.

@<The event of an input@>=
int VF_voter_input(VF_voter_t *v, uint64_t now, const void *input, size_t size)
{
  if (is_open(&v->round) || is_sharing(v)) return E_VF_BUSY_SLOT;
  if (input && (size < 1 || size > MAX_BALLOT)) return E_VF_INPUT_SIZE;
  if (VF_voter_refusal(v)) return VF_voter_refusal(v);
  advance(v, now);
  uint64_t round = ticket_use(&v->ticket, v->round.number);
  Heading mine = {VF_V_INP_MSG, round, CAST, 0, terms_of(&v->settings), input ? size : 0};
  @<Begin the |round| in every record, with the ballot that is |mine|@>;
  return 0;
}

int VF_voter_input_token(VF_voter_t *v, uint64_t now, const void *token, size_t size)
{
  if (!FULL_VOTER) return E_VF_WRONG_SETTING;
  int error = token ? VF_voter_input(v, now, token, size) : E_VF_NULLPTR;
  if (!error) v->parcel = SEALED;
  return error;
}

@ The order matters in two places. The box takes up the early ballots before
ours is added, since that clears it; and the roll decides who is on probation
before the hold asks.

@<Begin the |round| in every record, with the ballot that is |mine|@>=
round_begin(&v->round, round, v->now);
roll_begin(&v->roll, round, v->now, &v->settings);
box_begin(&v->box, round);
box_file(&v->box, v->seat.me, &mine, input);
if (wants_agreement(&v->settings)) tally_begin(&v->tally, v->seat);
if (is_protected(&v->settings)) hold_probation(&v->hold, on_probation(&v->roll));
post_begin(&v->post, &v->settings, reachable(v));
v->parcel = NO_PARCEL;

@ A frame is checked, its sender's birth is noted, and then it goes to the
records that want it. A driver that brings a frame from a fellow whose link we
have stopped reading has not asked who is audible, and the frame is dropped.
The time of a frame does not advance the voter's own, since the other links may
not have been read up to then.

@<The event of a frame@>=
int VF_voter_receive(VF_voter_t *v, uint64_t now, int from, const void *frame, size_t length)
{
  if (!in(readable(v), from)) return false;
  now = later(now, v->now);
  @<Read the heading |h| of the frame, or drop it and |return|@>;
  const uint8_t *ballot = (const uint8_t *)frame + VF_FRAME_HEADER;
  census_hear(&v->census, from, &h);
  bool stranger = has(v->census.strangers, from);
  if (stranger) @<Keep a stranger out of the round@>@;
  else {
    @<Clique message management@>;
  }
  if (h.code != VF_V_INP_MSG) @<Pass what is not a ballot to the record that wants it@>@;
  if (h.code != VF_V_WISH && !same_period(h.terms, &v->settings))
    note_grievance(&v->grievances, VF_OTHER_PERIOD, from);
  return true;
}

@ A damaged frame is dropped in silence, as if the link had lost it. One that
is whole, but from another version of the library or another list of voters, is
dropped with a complaint; every frame of that fellow will be the same, and the
user should know why it is always absent.

@<Read the heading |h| of the frame, or drop it and |return|@>=
Seat sender = {v->seat.farm, v->seat.voters, from};
Heading h;
int verdict = read_frame(frame, length, sender, &h);
if (verdict > SOUND) note_grievance(&v->grievances, verdict, from);
if (verdict != SOUND) return false;

@ This is the last step of \S44. A fellow that differs from us about agreement
has been through a different number of exchanges, so what it vouches for
(\secref{deadlines}) is not what we need to know.

@<Note in the roll how far the sender has come@>=
if (!same_agreement(h.terms, &v->settings)) h.flags &= ~(unsigned)VOUCHING;
roll_hear(&v->roll, from, &h, now, &v->settings);

@ A stranger that casts a ballot does not know that it is one, or does not
care; and somebody should be told.

@<Keep a stranger out of the round@>=
{
  roll_excuse(&v->roll, from);
  if (h.code == VF_V_INP_MSG) note_grievance(&v->grievances, VF_OTHER_LIFE, from);
}

@ The beat of a fellow with another period would only mislead us; and so would
the origin of a stranger, if we still had it when that fellow was admitted. (A
wish may be sent before its sender has been given a period, which is why it
earns no complaint.)

@<Pass what is not a ballot to the record that wants it@>=
switch (h.code) {
case VF_V_RELAY:
  if (!stranger && h.round == v->round.number && is_open(&v->round) && wants_agreement(&v->settings))
    tally_hear(&v->tally, v->seat, from, ballot, h.size);
  break;
case VF_V_BEAT:
  if (same_period(h.terms, &v->settings)) {
    Beat beat = read_beat(ballot);
    if (stranger) beat.phase = CALLING;
    pulse_hear(&v->pulse, v, from, &beat, now);
  }
  break;
case VF_V_NOP: break;
default: if (FULL_VOTER) repair_hear(v, from, &h, ballot);
}

@ By these three calls the driver tells us what became of a link. A ballot that a lost fellow had
already sent stays in the box, and counts; a node that has cast its ballot and
closed its farm has done nothing wrong.

@<The events of a link@>=
void VF_voter_sent(VF_voter_t *v, int to)
{
  if (in(reachable(v), to)) post_sent(&v->post, v, to, has(VF_voter_offers(v), to));
}

void VF_voter_taken(VF_voter_t *v) {@+post_taken(&v->post);@+}

void VF_voter_lost(VF_voter_t *v, int fellow)
{
  if (!in(reachable(v), fellow)) return;
  roll_lose(&v->roll, fellow);
  post_lose(&v->post, fellow);
}

@ Of an earlier life we keep only its debt. The new one is greeted at once, and
so learns that it is remembered.

@<The events of a link@>=
void VF_voter_reborn(VF_voter_t *v, int fellow)
{
  if (!in(fellows(v->seat), fellow)) return;
  census_renew(&v->census, fellow);
  forgive(&v->grievances, fellow);
  roll_renew(&v->roll, fellow);
  box_discard(&v->box, fellow);
  pulse_renew(&v->pulse, fellow);
  post_renew(&v->post, v, fellow);
  if (!FULL_VOTER) return;
  estate_renew(&v->estate, fellow);
  courier_hear(&v->courier, fellow, &no_wish);
  hold_apply(&v->hold, fellow, false);
}

@ The voter never sees the pieces of a copy. It hears that one has come, which
shows that the source is alive; and at the end it is given the token of the
whole. A good copy is only noted, and the next tick acts on it. A good copy of
a state is in the spare buffer, and so is by definition our anchor.

@<The events of a copy@>=
void VF_voter_piece(VF_voter_t *v, uint64_t now)
{
  if (FULL_VOTER) courier_wait(&v->courier, &v->settings, later(now, v->now));
}

void VF_voter_fetched(VF_voter_t *v, const void *token, size_t size)
{
  VF_ballot_t copy = {token, size};
  uint64_t wish;
  if (VF_voter_source(v, &wish) < 0 || !courier_check(&v->courier, v->seat.me, copy)) return;
  if (v->parcel == FETCHING) v->parcel = FETCHED;
  else estate_anchor(&v->estate, v->seat.me, copy);
}

void VF_voter_forgo(VF_voter_t *v)
{
  if (is_sharing(v)) v->parcel = FORGONE;
}

@ A tick does one thing at a time. When the manner changes, other links become
audible; they must be read before anyone is called absent, so we send the
driver round again.

@<The event of a tick@>=
@<The function |between_rounds|@>@;
int VF_voter_tick(VF_voter_t *v, uint64_t now)
{
  advance(v, now);
  if (!is_idle(&v->pulse)) @<Review the pulse, and |return| if beats must go out@>;
  if (!is_open(&v->round)) return between_rounds(v);
  View view = survey(v);
  if (post_review(&v->post, v, &view)) return VF_AGAIN;
  return v->post.manner == IN_ORDER ? VF_WAIT : examine(v, &view);
}

@ The pulse comes first, because it may move the origin, and every other
deadline of a periodic farm hangs on that. Its beats are stamped as they are
sent, so we let them go before doing anything else.

@<Review the pulse, and |return| if beats must go out@>=
{
  Voters beats = pulse_review(&v->pulse, v) & reachable(v);
  post_beat(&v->post, beats);
  if (beats) return VF_AGAIN;
}

@ Between rounds a tick has four possible jobs, and does the first that is due:
to give notice that we have left the last round; to finish with its buffer; to
get ready for the round that the user has called for; and to answer that call.
A voter with a state and no period announces round~1, which ends the gathering
(\secref{ticket}).

@<The function |between_rounds|@>=
static int between_rounds(VF_voter_t *v)
{
  if (v->now >= notice_due(v) && post_tell(&v->post, reachable(v))) return VF_AGAIN;
  if (is_sharing(v)) return parcel_review(v);
  if (!is_calling(&v->ticket)) return VF_WAIT;
  if (ticket_ask(&v->ticket, v)) @<Ask the fellows how far they have come, and |return|@>;
  int deed = repair_review(v);
  if (deed != VF_WAIT || v->now < ticket_alarm(v)) return deed;
  ticket_answer(&v->ticket, v, obstacle(v));
  if (VF_voter_due(v) == 1 && is_protected(&v->settings) && !v->settings.period)
    post_tell(&v->post, reachable(v));
  return VF_DUE;
}

@ We ask by a beat, even though there is no period. Its times are of no
interest; but it is answered at once, and the heading of the answer names a
round.

@<Ask the fellows how far they have come, and |return|@>=
{
  pulse_doubt(&v->pulse, v->now, share(&v->settings, INQUIRY));
  post_beat(&v->post, reachable(v));
  return VF_AGAIN;
}

@ Here are the steps of \S48. The first exchange of a farm with agreement needs
no vote if it is complete, since we shall relay the ballots whatever they say.

@<If the ballots are all in and must be relayed, begin that and |return|@>=
if (must_relay(v) && !view->missing && !stale) return relay(v, view);

@ The limits depend on whether we are assured, so that is settled first.

@<Work out the |limit| of each kind of waiting@>=
round_review(&v->round, v, view);
Limits limit = limits(v, view);

@ A stale round is decided without a second exchange, since it will fail
whatever the relays may say. Any other goes on until the limit that suits its
count.

@<If we need wait no longer for a better |count|, end the exchange and |return|@>=
if (stale) return decide(v, view, &count);
if (v->now >= limit_for(&limit, v->seat, &count.result))
  return must_relay(v) ? relay(v, view) : decide(v, view, &count);

@ If we must stay, but are content with the ballots that we have, we tell those
who sent them. That is what lets them, and in turn us, be assured and stop
being polite.

@<Tell the fellows if we have all the ballots that we expect, and |return|@>=
bool content = v->now >= limit.content;
if (content && post_tell(&v->post, view->live & ~view->missing)) return VF_AGAIN;
return VF_WAIT;

@ The count keeps every ballot, even an excluded one, so that the user and the
agent can ask what was said. After a second exchange the ballots come from the
tally (\secref{relay}).

@<Put the ballot of voter |k| into the |count|@>=
if (is_relaying(&v->round)) count->ballot[k] = tally_ballot(&v->tally, v->seat, &v->box, k);
else count->ballot[k] = box_ballot(&v->box, k);

@ The ballots of a round on a buffer (\secref{parcel}) are digests, to which
the user's metric does not apply.

@<Choose the |rule|, which is the user's unless the ballots are digests@>=
VF_rule_t rule = FULL_VOTER && v->parcel == SEALED ? exact_rule() : v->settings.rule;

@ A decision ends the round in each record. A fellow that has missed the first
of two exchanges is a suspect at once, so that we do not wait for it twice.

@<Functions that end an exchange@>=
static int relay(VF_voter_t *v, const View *view)
{
  roll_miss(&v->roll, view->missing, v->round.began, v->now);
  tally_own(&v->tally, v->seat, &v->box);
  post_relay(&v->post, reachable(v));
  round_relay(&v->round);
  return VF_AGAIN;
}

static int decide(VF_voter_t *v, const View *view, const Count *count)
{
  @<Complain of ballots that were cast on other terms than ours@>;
  record_count(&v->record, v->seat.voters, v->round.number, count);
  roll_miss(&v->roll, view->missing | view->clogged, v->round.began, v->now);
  roll_close(&v->roll, v->round.began, v->now);
  if (count->result.outcome == VF_SUCCESS) census_settle(&v->census);
  if (is_protected(&v->settings)) hold_close(&v->hold, v);
  post_end(&v->post, v->settings.period ? 0 : v->roll.asking & view->live & ~view->missing);
  round_end(&v->round, view, v->now);
  return VF_DECIDED;
}

@ We compare with the terms of our own ballot, and not with our present
settings. If every user module changes its rule between the same two rounds,
then nobody is accused, however the changes and the frames were interleaved.

@<Complain of ballots that were cast on other terms than ours@>=
Terms ours = v->box.current[v->seat.me].terms;
for (Voters set = v->box.answered; set; set &= set - 1) {
  Terms theirs = v->box.current[lowest(set)].terms;
  if (theirs != ours) compare_terms(&v->grievances, lowest(set), theirs, ours);
}

@*1 What the voter wants. The remaining calls are questions: to whom should the
driver send, to whom should it listen, when should it wake, and what has been
found? They change nothing, except that a complaint is made only once. So a
driver may ask them as often as it likes, and in any order.

@<Private functions of the pure voter@>=
View survey(const VF_voter_t *v);
Voters readable(const VF_voter_t *v);
Time notice_due(const VF_voter_t *v);

@ Most of the answers begin with a {\it survey}, which makes the view of the
round (\secref{deadlines}). What we wait for is a ballot in the first exchange,
and a relay in the second. A frame shows that all its sender's earlier ones
have come or are lost. So a ballot is no longer missing once its relay has
begun, nor a relay once its sender is content.

@(vf-pure-query.c@>=
#include "vf-pure.h"
View survey(const VF_voter_t *v)
{
  bool second = is_relaying(&v->round);
  Voters heard = second ? v->tally.complete : v->box.answered;
  Voters past = 0; /* who has gone beyond what we wait for */
  if (second) past = v->roll.content;
  else if (must_relay(v)) past = v->tally.begun;
  View view;
  view.live = reachable(v) & ~v->roll.moved_on;
  view.expected = view.live & v->roll.trusted & ~v->settings.excluded;
  view.missing = view.live & ~heard & ~past;
  view.clogged = view.live & (v->post.owed | v->post.relays);
  view.unheard = reachable(v) & ~heard;
  return view;
}

@<Whom to send to, and what@>@;
@<Whom to listen to@>@;
@<When to wake@>@;
@<What has been found@>@;
@<What is to be copied@>@;

@ A fellow that is owed our ballot gets nothing else until it has had that, or
a later frame would tell it that the ballot was lost. Only an ordered broadcast
ever holds a ballot back, so the usual round needs no survey here.

@<Whom to send to, and what@>=
uint32_t VF_voter_recipients(const VF_voter_t *v)
{
  const Post *p = &v->post;
  Voters rest = (p->relays | p->words | p->beats | p->claims | p->anchors | p->wishes) & ~p->owed;
  if (!p->owed || p->manner == AT_ONCE) return p->owed | rest;
  View view = survey(v);
  return post_ballots(v, &view) | rest;
}

uint32_t VF_voter_offers(const VF_voter_t *v)
{
  return v->post.manner == IN_ORDER ? v->post.owed & survey(v).expected : 0;
}

uint32_t VF_voter_untaken(const VF_voter_t *v) {@+return v->post.untaken;@+}

@ A frame is made from the state of the moment, and making it changes nothing;
if the link is full the driver simply throws it away. Between rounds its
heading names the round that is to come. The buffer must have room for
|VF_MAX_FRAME| bytes; or in a static build, for 48 more than the largest
ballot, and at least 80.

@<Whom to send to, and what@>=
size_t VF_voter_frame(const VF_voter_t *v, int to, void *frame)
{
  uint8_t *payload = (uint8_t *)frame + VF_FRAME_HEADER;
  const Slot *mine = &v->box.current[v->seat.me];
  bool open = is_open(&v->round);
  int code = post_next(&v->post, to);
  unsigned flags = v->round.flags | census_flags(&v->census, to);
  uint64_t round = open ? v->round.number : v->round.number + 1;
  Heading h = {code, round, CAST, flags, mine->terms, 0};
  switch (h.code) {
  case VF_V_INP_MSG: h.size = mine->value.size;
    __builtin_memcpy(payload, mine->value.bytes, h.size);
    break;
  case VF_V_RELAY: h.size = write_relay(payload, &v->box, v->seat, to, v->post.relayed[to]);@+break;
  case VF_V_NOP: h.mark = open ? CONTENT : ARRIVED;@+break;
  default: @<Make a frame that belongs to no round@>@;
  }
  return write_frame(frame, v->seat, &h);
}

@ Wishes, beats and claims may be sent before any ballot, so they cannot borrow
a ballot's terms, and have those of the present settings. They bear the least
mark, which promises nothing about the round.

@<Make a frame that belongs to no round@>=
{
  h.mark = ARRIVED;
  h.terms = terms_of(&v->settings);
  if (h.code == VF_V_WISH) h.size = write_wish(payload, own_wish(v));
  else if (h.code == VF_V_BEAT) {
    Beat beat = beat_for(v, to);
    h.size = write_beat(payload, &beat);
  } else {
    Claim claim = estate_claim(v, h.code);
    h.size = write_claim(payload, &claim);
  }
}

@ Suspects are always audible, even between rounds, for a trial must see when
their ballots come. While a ballot is lacking we also listen to those who have
answered, since it may matter that one of them is content or has moved on. A
voter that follows the farm (\secref{ticket}) listens to all while it has a
round or wants one, and so does one that is sharing a buffer.
@^audible fellow@>

@<Whom to listen to@>=
Voters readable(const VF_voter_t *v)
{
  return follows(&v->ticket) ? reachable(v) : reachable(v) & ~v->box.held;
}

static Voters audible_in_round(const VF_voter_t *v, const View *view)
{
  Voters set = v->roll.suspects;
  if (v->post.manner == IN_ORDER) set |= post_turn(v, view) | (view->missing & ~view->expected);
  else if (view->unheard || view->clogged || follows(&v->ticket)) set |= v->roll.trusted;
  return set & readable(v);
}

@ If a round, or the sharing of its buffer, ends in the second half of its
period, the user may still be busy with the vote when the beats come. Were they
left in their links, our readings would be wide, and we should take correct
fellows for faulty ones. So then we go on listening.

@<Whom to listen to@>=
static bool expects_beats(const VF_voter_t *v)
{
  if (!v->settings.period || v->round.number == 0 || v->ticket.state != NO_TICKET) return false;
  return v->now >= moment(v, v->round.number, HALF_TIME);
}

uint32_t VF_voter_audible(const VF_voter_t *v)
{
  if (!is_open(&v->round)) {
    bool attentive = is_calling(&v->ticket) || is_sharing(v) || expects_beats(v);
    return attentive ? readable(v) : v->roll.suspects & readable(v);
  }
  View view = survey(v);
  return audible_in_round(v, &view);
}

uint32_t VF_voter_awaited(const VF_voter_t *v)
{
  if (!is_open(&v->round)) return 0;
  View view = survey(v);
  return view.missing ? audible_in_round(v, &view) & view.missing : 0;
}

@ During a round, the alarm is the next limit that has not yet passed. One that
has passed did not end the round, and to name it again would keep the driver
from sleeping. Whatever the limits say, we wake when the whole timeout has
gone.
@^alarm@>

@<When to wake@>=
static Time round_alarm(const VF_voter_t *v)
{
  if (v->post.manner == LOOKING) return v->now;
  if (v->post.manner == IN_ORDER) return v->round.began + orderly(&v->settings);
  View view = survey(v);
  Limits limit = limits(v, &view);
  Time times[] = {limit.content, limit.polite, limit.impatient, limit.needed};
  Time alarm = v->round.began + v->settings.timeout;
  for (int k = 0; k < 4; k++)
    if (times[k] > v->now) alarm = earlier(alarm, times[k]);
  return alarm;
}

@ A voter with a period gives no notice, and beats only while its user has a
round or wants one. If the user goes away, the node is as good as stopped, and
will find its place again in the same way.

@<When to wake@>=
Time notice_due(const VF_voter_t *v)
{
  if (v->round.number == 0 || v->settings.period || !(reachable(v) & ~v->post.told)) return NEVER;
  return v->round.ended + share(&v->settings, NOTICE);
}

uint64_t VF_voter_alarm(const VF_voter_t *v)
{
  Time beat = v->settings.period ? v->pulse.next_beat : NEVER;
  if (is_open(&v->round)) return earlier(round_alarm(v), beat);
  if (is_sharing(v)) return earlier(earlier(parcel_alarm(v), beat), notice_due(v));
  if (!is_calling(&v->ticket)) return notice_due(v);
  Time call = earlier(ticket_alarm(v), repair_alarm(v));
  return earlier(call, earlier(beat, notice_due(v)));
}

@ Once the ballots have gone, a round can usually be left alone until its
result is wanted. It is {\it pressing\/} if a fellow may be held up meanwhile,
or a beat go unread.

@<When to wake@>=
int VF_voter_pressing(const VF_voter_t *v)
{
  if (!is_open(&v->round)) return expects_beats(v);
  if (v->post.manner == IN_ORDER || v->post.manner == LOOKING || v->settings.agreement) return true;
  return ((v->post.owed | v->roll.asking) & v->roll.trusted) != 0;
}

@ Most questions about what has been found are answered by one field. The last here
is whether an input would be refused. It needs no ticket in a plain farm. It does if the farm has a period,
since only the pulse knows which round it is; and if a call has left the state
in need of repair, since the ballot would have been computed from a state that
is known to be wrong. A newcomer can cast none at all.

@<What has been found@>=
uint64_t VF_voter_round(const VF_voter_t *v) {@+return v->round.number;@+}
int VF_voter_is_open(const VF_voter_t *v) {@+return is_open(&v->round);@+}
uint32_t VF_voter_trusted(const VF_voter_t *v) {@+return v->roll.trusted;@+}
int VF_voter_complaint(VF_voter_t *v, int *fellow) {@+return next_grievance(&v->grievances, fellow);@+}

int64_t VF_voter_due(const VF_voter_t *v)
{
  if (v->ticket.state == GRANTED) return (int64_t)v->ticket.round;
  if (v->ticket.state == DENIED) return v->ticket.error;
  return is_calling(&v->ticket) ? 0 : E_VF_NOT_DUE;
}

int VF_voter_refusal(const VF_voter_t *v)
{
  if (is_newcomer(v)) return E_VF_RESTARTED;
  if (v->ticket.state == GRANTED) return 0;
  bool unmended = v->estate.need != NO_NEED && v->ticket.state != NO_TICKET;
  return v->settings.period || unmended ? E_VF_NOT_DUE : 0;
}

@ The record holds no pointers, so we supply them as it is read. No round has
the number~0, which therefore means that nothing has been decided.

@<What has been found@>=
int VF_voter_result(const VF_voter_t *v, VF_result_t *result)
{
  if (v->record.result.round == 0) return E_VF_NO_RESULT;
  *result = v->record.result;
  if (result->outcome == VF_SUCCESS) result->vote = v->record.vote.bytes;
  return 0;
}

int VF_voter_ballot(const VF_voter_t *v, int voter, VF_ballot_t *ballot)
{
  if (voter < 0 || voter >= v->seat.voters) return E_VF_WRONG_VOTER;
  if (v->record.result.round == 0) return E_VF_NO_RESULT;
  const Value *value = &v->record.ballot[voter];
  ballot->data = value->size > 0 ? value->bytes : NULL;
  ballot->size = value->size;
  return 0;
}

@ The driver may touch the user's state only while the user waits for a round,
and a buffer only until its round is done with. So at any moment there is at
most one label {\it in hand}, and a wish for any other goes unanswered. That is
what keeps a fellow from being sent half of one round's state and half of the
next.

@<What is to be copied@>=
static uint64_t label_in_hand(const VF_voter_t *v)
{
  if (is_sharing(v)) return buffer_label(v->round.number);
  return is_calling(&v->ticket) && !is_open(&v->round) ? state_label(v->estate.of[v->seat.me].round) : 0;
}

uint64_t VF_voter_wish(const VF_voter_t *v, int fellow)
{
  if (!FULL_VOTER || fellow < 0 || fellow >= v->seat.voters || !has(reachable(v), fellow)) return 0;
  const Wish *wish = &v->courier.wish[fellow];
  bool have = is_sharing(v) ? v->parcel == SERVING : !v->settings.state_distance;
  if (!have || !has(wish->source, v->seat.me)) return 0;
  return wish->label > 0 && wish->label == label_in_hand(v) ? wish->serial : 0;
}

int VF_voter_source(const VF_voter_t *v, uint64_t *wish)
{
  const Wish *mine = own_wish(v);
  if (!mine->source || mine->label != label_in_hand(v) || (is_sharing(v) && v->parcel != FETCHING)) return -1;
  *wish = mine->serial;
  return lowest(mine->source);
}

@ When a tick has answered |VF_RESTORE| for a state with a metric, our token is
what the state should become. And |VF_voter_shared| tells a driver when the
user may have its buffer back.

@<What is to be copied@>=
int VF_voter_birth(const VF_voter_t *v) {@+return v->census.birth;@+}
VF_ballot_t VF_voter_token(const VF_voter_t *v)
{
  VF_ballot_t none = {NULL, 0};
  return FULL_VOTER ? as_ballot(&v->estate.of[v->seat.me].token) : none;
}

int VF_voter_shared(const VF_voter_t *v)
{
  if (v->parcel == UNFETCHED) return E_VF_NOT_FETCHED;
  return v->parcel == NO_PARCEL;
}

@* The farm as a driver. The rest of the library drives the pure voter with
\EPX's links, clock and threads, and gives the user the calls of part~I. It
uses nothing of the voter but its public header. Calls between its files go
only downward, in this order:
\label{driver}
@^driver@>
\table{.38,.56}
Files & Job\cr \midrule
\.{vf}, \.{control}, \.{digest}, \.{protect}, \.{round} & the user's calls\cr
\.{handle}, \.{obey}, \.{reset} & the lock; messages; making way for the next round\cr
\.{drive} & who steps the voter, and what it sleeps on\cr
\.{step} & one step; the beginning and the end of a round\cr
\.{renew} & links to fellows that are restarted\cr
\.{clique}, \.{output}, \.{report}, \.{server} & the four parties that a voter talks to\cr
\.{cargo} & the user's state, and copies of it\cr
\.{pure-}$\,\ldots$, \.{rules} & the voter alone\cr
\endtable
\noindent The private functions expect their caller to hold the farm's lock.
We begin with the two that \.{vf-step.c} offers to the other files.

@<Private functions of the farm@>=
bool step(VotingFarm_t *vf);
void begin_round(VotingFarm_t *vf, const void *input, size_t size);

@ The \EPX\ clock wraps, but the difference of two readings is right if they
are less than 71 minutes apart: from $2^{32}-10$ to~5, the unsigned difference
is~15. We add up those differences, and never sleep that long while a round is
open. An idle farm may lose whole turns of the clock, which does no harm.
\label{clock}
@^clock, wrapping of@>

@<The records of a farm@>=
typedef struct {
  Time now; /* the last reading */
  unsigned ticks; /* what |TimeNow| said then */
  Time began; /* when the latest round did */
} Clock;
static inline Time read_clock(Clock *clock)
{
  unsigned ticks = TimeNow();
  clock->now += ticks - clock->ticks;
  clock->ticks = ticks;
  return clock->now;
}

@ Part~I left five fields out of the farm. The first lets us know a child of
|fork|, which has a copy of the farm but none of its threads. The last three
have subchapters below.

@<Fields of a farm that only part~II needs@>=
_Atomic int forks; /* which process ran it, or |NOT_RUN|; read without the lock */
bool periodic; /* has it been given a period? */
Renewal renewal; /* of links to fellows that are restarted */
Freight freight; /* the user's state, and copies of it */
Beacon beacon; /* for a user that polls */

@ A new farm is all zeros, and that is right for nearly everything. But 0 is
the number of a process and of a voter, and a semaphore must be made by its own
call.

@<Set up the fields that only part~II needs@>=
vf->forks = NOT_RUN;
vf->freight.source = NOBODY;
InitSem(&vf->crew.bell, 0);

@ Next come the steps of |VF_run| (\S11). The warning does not stop the farm,
since a program may have seen the error and chosen to go on.

@<Warn that a member was refused@>=
LogError(EC_ERROR, "VF_run", "farm %d has only %d voter%s, for node %d was refused: %s",@|
    vf->vf_id, vf->N, vf->N == 1 ? "" : "s", vf->refused.node, VF_strerror(vf->refused.error));

@ The child of a |fork| is not a node, and can open no link. It may still run a
farm of one.

@<Refuse a farm that has no voter on this node, or cannot have links@>=
if (vf->N == 0) return E_VF_UNDESCRIBED;
if (vf->this_voter == NOBODY) return E_VF_NO_LVOTER;
if (vf->N > 1 && EPX_Forked()) return E_VF_FORKED;

@ We have already made every check that the pure voter will, so this cannot fail.

@<Set up the pure voter in its |room|@>=
vf->voter = (VF_voter_t *)vf->room;
VF_voter_init(vf->voter, sizeof vf->room, vf->vf_id, vf->N, vf->this_voter, vf->rule.distance);

@ The voter must know, before it sends its first frame, whether this node has
been restarted (\secref{newcomers}). And from now on the farm belongs to this
process.

@<Note which process runs the farm, and whether its node has been restarted@>=
declare_birth(vf);
vf->forks = EPX_Forked();

@ Now for the parts of a step (\S37). We ask who is trusted before the tick, so
that if it ends the round we can tell who has ceased to be.

@<Give the voter a tick; |break| if it only waits, and otherwise follow up its |deed|@>=
Voters trusted = VF_voter_trusted(vf->voter);
int deed = VF_voter_tick(vf->voter, now);
if (deed == VF_WAIT) break;
if (deed == VF_DECIDED) end_round(vf, trusted);
if (deed == VF_RESTORE) restore(vf);

@ A step leaves three jobs until after its loop, because no deadline depends on them. The pieces of
a copy (\secref{pieces}) in particular must never keep a ballot waiting.

@<Send what is owed apart from frames, and report what is amiss@>=
changed |= give_pieces(vf);
if (vf->output.owed) changed |= deliver(vf);
if (changed) report_differences(vf);

@ A round begins in a call of the user's, and ends in a step. So those two
moments are kept in the same file as the step itself.

@(vf-step.c@>=
#include "vf-farm.h"
@<The function |begin_round|@>@;
@<The function |end_round|@>@;
@<Poll the farm links and the server link, and act on the time@>@;

@ The ballot goes out at once, but there is no tick, and so no vote: the rest
of the user's list may yet change the rule (\S21).

@<The function |begin_round|@>=
void begin_round(VotingFarm_t *vf, const void *input, size_t size)
{
  vf->clock.began = read_clock(&vf->clock);
  if (vf->freight.buffer.bytes) VF_voter_input_token(vf->voter, vf->clock.now, input, size);
  else VF_voter_input(vf->voter, vf->clock.now, input, size);
  vf->ledger.slot = PENDING;
  set_phase(vf, VFP_BROADCASTING);
  debug(vf, "has %zu bytes from voter %d", size, vf->this_voter);
  send_frames(vf);
}

@ When a round has been decided, four parties may want to know: the user, a
buffer that has lost the vote, the output module, and whoever gets reports.
None of them is waited for. We only mark the vote as unread and as owed, since
this may be any thread, in the middle of a step.

@<The function |end_round|@>=
static void end_round(VotingFarm_t *vf, Voters once_trusted)
{
  VF_result_t result;
  VF_voter_result(vf->voter, &result);
  set_phase(vf, VFP_VOTING);
  vf->ledger.slot = UNREAD;
  prepare_copy(vf, &result);
  owe_output(&vf->output);
  report_round(vf, &result, once_trusted & ~VF_voter_trusted(vf->voter));
  set_phase(vf, result.outcome == VF_SUCCESS ? VFP_WAITING : VFP_FAILED);
}

@*1 The fellows' links. One file makes the links of the clique, moves frames on
them, and breaks them. No call in it ever waits; a link that is full or empty
is left for a later step.

@<Private functions of the farm@>=
bool create_clique(VotingFarm_t *vf);
LinkCB_t *open_link(const VotingFarm_t *vf, int k);
bool send_frames(VotingFarm_t *vf);
bool exchange_frames(VotingFarm_t *vf);
void break_links(VotingFarm_t *vf);
enum { @+MOST_FRAMES = 1024@+ }; /* from one link at a time; more than it can hold */

@ Much of this file is in part~I. Breaking a link is how we say goodbye: the
fellow reads whatever we had sent, and then finds that the link has failed.
Some links may be missing, if |VF_run| failed half way.

@(vf-clique.c@>=
#include <limits.h>
#include "vf-farm.h"
@<Create a clique@>@;
@<Functions that send frames@>@;
@<Broadcast the Input Message@>@;
@<The function |is_piece|@>@;
@<A message from the clique@>@;
@<The function |exchange_frames|@>@;
void break_links(VotingFarm_t *vf)
{
  for (int k = 0; k < vf->N; k++)
    if (vf->link[k]) BreakLink(vf->link[k]);
  leave_server(vf);
}

@ Each fellow's copy of the ballot passes a fault point, and is sealed
afterwards. So `\.{flip node=1 point=ballot}' makes node~1 {\it two-faced}: it
tells each fellow something different, with a good checksum. The point
\.{relay} does the same in the second exchange, and \.{claim} to what it says
of its state. A link that has failed takes a frame as well as any; we learn of
the failure when we have read all that the fellow left for us.
@^two-faced node@>@^fault point@>

An offer is a send whose waiting we do ourselves. A plain |SendLink| would hold
the thread, and the farm's lock, until the fellow chose to receive.
@^offer@>

@<Functions that send frames@>=
static const char *fault_point(int code)
{
  switch (code) {
  case VF_V_INP_MSG: return "ballot";
  case VF_V_RELAY: return "relay";
  case VF_V_CLAIM: return "claim";
  default: return NULL;
  }
}

static bool send_frame(VotingFarm_t *vf, int k)
{
  uint8_t frame[VF_MAX_FRAME];
  size_t length = VF_voter_frame(vf->voter, k, frame);
  const char *point = fault_point(VF_frame_code(frame));
  if (point && EPX_Faulty(vf->vf_node_stack[vf->this_voter]))
    @<Let the simulator alter the payload, and seal the frame again@>;
  bool offer = has(VF_voter_offers(vf->voter), k);
  LinkCB_t *link = vf->link[k];
  int sent = offer ? EPX_Offer(link, frame, (int)length) : EPX_Post(link, frame, (int)length);
  if (sent == EPX_EAGAIN) return false;
  if (EPX_Tracing() && sent >= 0) trace_ballot(vf, frame, length);
  VF_voter_sent(vf->voter, k);
  return true;
}

@ Only the payload is exposed, and only this fellow's copy of it. The voter's
own box still has the true ballot; so a two-faced node is not itself deceived,
and will not find its own name among the dissenters.

@<Let the simulator alter the payload, and seal the frame again@>=
{
  EPX_FaultPoint(point, frame + VF_FRAME_HEADER, length - VF_FRAME_HEADER);
  VF_frame_seal(frame, length);
}

@ At most one offer is out at a time. |CondSelect| looks at its link without
waiting. Once the offer has been taken the voter may have another to make, and
so this counts as a move.

@<If a fellow has taken the ballot that we offered it, tell the voter@>=
Voters untaken = VF_voter_untaken(vf->voter);
if (untaken && CondSelect(1, EPX_TakenOption(vf->link[lowest(untaken)])) >= 0) {
  VF_voter_taken(vf->voter);
  moved = true;
}

@ Here is what \S43 left out. A beat is timed by when it is read
(\secref{pulse}), and the reading of the clock that began this step may be too
early.

@<If rounds go by the clock, note when this frame came@>=
if (vf->periodic) read_clock(&vf->clock);

@ A failed link is read no more, since the voter does not call a lost fellow
audible. But its node may be restarted, and from now on we watch for that
(\secref{renewal}).

@<Tell the voter that fellow |k| is lost@>=
{
  VF_voter_lost(vf->voter, k);
  vf->renewal.lost |= only(k);
  debug(vf, "the link to voter %d has failed", k);
}

@ A piece (\secref{pieces}) has its code in the second byte, as a frame does. A
faulty fellow may have sent less than that.

@<The function |is_piece|@>=
static bool is_piece(const uint8_t *frame, int length)
{
  return length >= 2 && VF_frame_code(frame) == VF_V_PIECE;
}

@ A bad frame is not an error of ours, and the user is not told of it. It will
show as an absence.

@<Give the |frame| to the pure voter@>=
{
  bool sound = VF_voter_receive(vf->voter, vf->clock.now, k, frame, (size_t)length);
  if (!sound) debug(vf, "dropped a bad frame from voter %d", k);
  else if (VF_frame_code(frame) == VF_V_INP_MSG)
    debug(vf, "has %d bytes from voter %d", length - VF_FRAME_HEADER, k);
}

@ A pass takes one frame from each link, since any frame may change who is
audible. In the usual round the awaited links give all the ballots, and the
others are never read.

A fellow that babbles cannot keep us here, since we stop after |MOST_FRAMES|
passes. A link holds 16~KiB, and even an empty message takes 24 bytes of it; so
there are never 700 messages waiting, and no ballot that had arrived is missed.
@^babbling fellow@>

@<The function |exchange_frames|@>=
static bool take_frames(VotingFarm_t *vf, Voters set)
{
  bool moved = false;
  for (; set; set &= set - 1) moved |= take_frame(vf, lowest(set));
  return moved;
}

bool exchange_frames(VotingFarm_t *vf)
{
  bool moved = false;
  for (int passes = 0; passes < MOST_FRAMES; passes++) {
    while (send_frames(vf)) moved = true;
    Voters awaited = VF_voter_awaited(vf->voter);
    if (!take_frames(vf, awaited) && !take_frames(vf, VF_voter_audible(vf->voter) & ~awaited)) break;
    moved = true;
  }
  return moved;
}

@*1 New lives. When a fellow is restarted, the link to its old life fails, and
\EPX\ will tell us when there is a new one. We then open another link with the
same request number, and the new life finds it when it runs the farm.
\label{renewal}
@^life of a node@>

The old link cannot be broken at once, for another of our threads may be just
about to sleep on it. So it is kept until everyone who was asleep at the time
has woken.

@<The records of a farm@>=
typedef struct {
  Voters lost; /* the fellows whose links have failed */
  Voters hopeless; /* those to which we could not open another */
  Voters renewed; /* those that have a |former| link */
  LinkCB_t *former[MAX_VOTERS];
  unsigned era; /* how many links have been replaced */
  int asleep; /* how many threads are asleep */
  int stale; /* how many of them have been since an earlier era */
} Renewal;

@ The pure voter cannot see a restart for itself. These functions bring it the
news, of its own node when the farm is run, and of its fellows at each step.

@<Private functions of the farm@>=
void declare_birth(VotingFarm_t *vf);
void note_admission(const VotingFarm_t *vf);
Voters may_return(const VotingFarm_t *vf);
bool renew_links(VotingFarm_t *vf);
void break_former_links(VotingFarm_t *vf);

@ Our own restart is a matter for the start of a farm. A fellow's may come at
any time, and we must both watch for it and act on it.

@(vf-renew.c@>=
#include <stdatomic.h>
#include "vf-farm.h"
@<Functions that tell the voter of its own birth@>@;
@<The function |may_return|@>@;
@<Functions that replace a link@>@;

@ One fact belongs to the process and not to any farm: whether it has rejoined
one. If it has, it is in step with its fellows, and may found the next farm
that they open.

@<Functions that tell the voter of its own birth@>=
static atomic_bool has_rejoined;
void note_admission(const VotingFarm_t *vf)
{
  if (VF_voter_birth(vf->voter) == VF_REJOINED) has_rejoined = true;
}

void declare_birth(VotingFarm_t *vf)
{
  Voters restarted = 0;
  for (int k = 0; k < vf->N; k++) put(&restarted, k, EPX_Life(vf->vf_node_stack[k]) > 0);
  int birth = has(restarted, vf->this_voter) ? VF_NEWCOMER : VF_NATIVE;
  VF_voter_set_birth(vf->voter, has_rejoined ? VF_RESETTLED : birth, restarted);
}

@ A busy voter reads all its links, and so need watch only those that have
failed. An idle one must watch them all. It may be the only survivor, and two
restarted nodes that heard nothing from it would found the farm afresh.

@<The function |may_return|@>=
Voters may_return(const VotingFarm_t *vf)
{
  const Renewal *r = &vf->renewal;
  bool busy = vf->ledger.slot == PENDING || vf->periodic || VF_voter_alarm(vf->voter) != NEVER;
  Voters watched = busy ? r->lost : (only(vf->N) - 1) & ~only(vf->this_voter);
  return watched & ~r->hopeless & ~r->renewed;
}

@ A new link begins a new |era|. Every thread that is now asleep is |stale|,
for it may be watching the old link; each will count itself off as it wakes.
Our caller wakes the user's threads, since this is a change, but the voter's
own thread we must ring ourselves.

@<Functions that replace a link@>=
static void renew_link(VotingFarm_t *vf, int k)
{
  Renewal *r = &vf->renewal;
  LinkCB_t *link = open_link(vf, k);
  if (!link) @<Give up on voter |k|, and |return|@>;
  r->former[k] = vf->link[k];
  r->renewed |= only(k);
  r->lost &= ~only(k);
  r->era++;
  r->stale = r->asleep;
  vf->link[k] = link;
  vf->freight.given[k].wish = 0;
  VF_voter_reborn(vf->voter, k);
  Signal(&vf->crew.bell);
  debug(vf, "has a link to a new life of voter %d", k);
}

@ If there is no memory for a link, we do not try again. The old link would go
on announcing the new life, and every step would fail in the same way without
ever sleeping.

@<Give up on voter |k|, and |return|@>=
{
  r->hopeless |= only(k);
  VF_voter_lost(vf->voter, k);
  complain(vf, VF_strerror(E_VF_CANT_CONNECT));
  return;
}

@ Each step first breaks the old links, if no stale sleeper is left, and then
looks for new lives. A fellow whose former link is still waiting to be broken
is not looked at, so one place for each is enough.

@<Functions that replace a link@>=
void break_former_links(VotingFarm_t *vf)
{
  Renewal *r = &vf->renewal;
  for (; r->renewed; r->renewed &= r->renewed - 1) BreakLink(r->former[lowest(r->renewed)]);
}

bool renew_links(VotingFarm_t *vf)
{
  unsigned era = vf->renewal.era;
  if (vf->renewal.stale == 0) break_former_links(vf);
  for (Voters set = may_return(vf); set; set &= set - 1)
    if (CondSelect(1, EPX_RebirthOption(vf->link[lowest(set)])) == 0) renew_link(vf, lowest(set));
  return vf->renewal.era != era;
}

@ When the voter's thread ends (\S30) there are no callers left, so nobody can
be asleep on any link, old or new.

@<Break all the links of the farm@>=
break_former_links(vf);
break_links(vf);

@*1 Copies. This file has all that touches the user's state or buffer, which we
call the {\it cargo}. A copy is gathered in a {\it spare\/} buffer of the same
size, so that one which fails does no harm. That size is our own user's;
nothing that a fellow says can make us allocate more.
\label{pieces}
@^cargo@>@^spare buffer@>@^piece of a copy@>

@<The records of a farm@>=
typedef struct {
  uint8_t *bytes; /* the user's, or |NULL| */
  size_t size;
  uint8_t *spare; /* as many bytes again, or |NULL| */
  VF_digest_t *digest; /* |NULL| if the bytes are their own token */
} Cargo;
typedef struct {
  uint64_t wish; /* its number */
  size_t offset; /* how many bytes of the copy have gone, or come */
} Progress;
typedef struct {
  Cargo state, buffer; /* the second only during |VF_round_buffer| */
  Progress given[MAX_VOTERS]; /* the copies that we are sending */
  Progress taken; /* the one that we are getting */
  int trouble; /* why we could not even ask for the winning buffer, or 0 */
  int source; /* of the last copy */
  int64_t repairs; /* how often the cargo has been overwritten */
} Freight;

@ A token has the cargo's size in its first eight bytes. So a node whose buffer
has lost a vote can see, before it asks for a copy, whether the winner would
even fit.

@<Private functions of the farm@>=
enum { @+TOKEN_SIZE = 8 + VF_DIGEST_SIZE@+ };
void make_token(uint8_t token[TOKEN_SIZE], const Cargo *cargo, const void *bytes);
void call_voter(VotingFarm_t *vf);
void prepare_copy(VotingFarm_t *vf, const VF_result_t *result);
Voters owed_pieces(const VotingFarm_t *vf);
bool give_pieces(VotingFarm_t *vf);
void take_piece(VotingFarm_t *vf, int k, const uint8_t *piece, size_t length);
void restore(VotingFarm_t *vf);

@ The pure voter decides what is to be copied, and between whom. This file does
three things at its bidding: it makes tokens of the cargo, sends the cargo in
pieces, and gathers the pieces that come.

@(vf-cargo.c@>=
#include "vf-farm.h"
@<Functions that write words and tokens@>@;
@<Functions that show the cargo to the voter@>@;
@<Functions that give a copy@>@;
@<Functions that take a copy@>@;

@ A {\it piece\/} has a code in the place where a frame does, the number of the
wish that it answers, an offset, and as many bytes as a post can hold. It needs
no checksum, for the digest will check it. The first four constants are the places
of those parts. A token is the size and then the
digest.

@<Functions that write words and tokens@>=
enum { @+CODE = 1, WISH = 8, OFFSET = 16, DATA = 24, PIECE_DATA = EPX_MAX_POST - DATA@+ };
static void store_word(uint8_t bytes[8], uint64_t word)
{
  for (int k = 0; k < 8; k++) bytes[k] = (uint8_t)(word >> 8 * k);
}

static bool is_word(const uint8_t bytes[8], uint64_t word)
{
  uint8_t expected[8];
  store_word(expected, word);
  return memcmp(bytes, expected, 8) == 0;
}

void make_token(uint8_t token[TOKEN_SIZE], const Cargo *cargo, const void *bytes)
{
  store_word(token, cargo->size);
  cargo->digest(token + 8, bytes, cargo->size);
}

static const Cargo *in_hand(const VotingFarm_t *vf) {@+return vf->freight.buffer.bytes ? &vf->freight.buffer : &vf->freight.state;@+}

@ When the user calls for a round, we show the voter the state, if there is
one. It is digested at every call, so that damage is found whether or not it
shows in a ballot. If the voter says that this state is its new anchor, we keep
a copy in the spare buffer.

@<Functions that show the cargo to the voter@>=
void call_voter(VotingFarm_t *vf)
{
  const Cargo *state = &vf->freight.state;
  uint8_t token[TOKEN_SIZE];
  if (!state->bytes) VF_voter_call(vf->voter, read_clock(&vf->clock));
  else if (!state->digest) VF_voter_claim(vf->voter, read_clock(&vf->clock), state->bytes, state->size);
  else {
    make_token(token, state, state->bytes);
    bool anchors = VF_voter_claim(vf->voter, read_clock(&vf->clock), token, sizeof token) > 0;
    if (anchors) memcpy(state->spare, state->bytes, state->size);
  }
}

@ A buffer may be 64~MiB, and in most rounds no node needs a copy. So it gets a
spare only when it has lost the vote. If the winner has another size, or there
is no memory, we tell the voter to do without, and keep the reason for the
user.

@<Functions that show the cargo to the voter@>=
void prepare_copy(VotingFarm_t *vf, const VF_result_t *result)
{
  Freight *f = &vf->freight;
  VF_ballot_t mine;
  if (!f->buffer.bytes || !result->vote) return;
  VF_voter_ballot(vf->voter, vf->this_voter, &mine);
  if (result->size == TOKEN_SIZE && memcmp(result->vote, mine.data, TOKEN_SIZE) == 0) return;
  if (result->size != TOKEN_SIZE || !is_word(result->vote, f->buffer.size)) f->trouble = E_VF_OTHER_SIZE;
  else {
    f->buffer.spare = new_spare(f->buffer.size);
    if (!f->buffer.spare) f->trouble = E_VF_CANT_ALLOC;
  }
  if (f->trouble) VF_voter_forgo(vf->voter);
}

@ A step gives each fellow only a few pieces, and then the voter has another
look at the clock. So no fellow, however greedy, can make us late. The fault
point \.{piece} lets a node serve a false state.
@^fault point@>

@<Functions that give a copy@>=
enum { @+BURST = 4@+ }; /* pieces to one fellow in a step */
Voters owed_pieces(const VotingFarm_t *vf)
{
  const Cargo *cargo = in_hand(vf);
  Voters owed = 0;
  for (int k = 0; cargo->digest && k < vf->N; k++) {
    const Progress *given = &vf->freight.given[k];
    uint64_t wish = VF_voter_wish(vf->voter, k);
    put(&owed, k, wish && (wish != given->wish || given->offset < cargo->size));
  }
  return owed;
}

@<The function |give_piece|@>@;
bool give_pieces(VotingFarm_t *vf)
{
  if (!in_hand(vf)->digest) return false;
  bool moved = false;
  for (Voters set = owed_pieces(vf); set; set &= set - 1)
    for (int n = 0; n < BURST && give_piece(vf, lowest(set)); n++) moved = true;
  return moved;
}

@ A wish with a new number starts the copy again from its first byte. The
offset moves only when a piece has really gone into the link, so a full link
loses nothing. The function is false if there is no room, or nothing left to
send.

@<The function |give_piece|@>=
static bool give_piece(VotingFarm_t *vf, int k)
{
  const Cargo *cargo = in_hand(vf);
  Progress *given = &vf->freight.given[k];
  Progress fresh = {VF_voter_wish(vf->voter, k), 0};
  if (given->wish != fresh.wish) *given = fresh;
  size_t size = (size_t)earlier(cargo->size - given->offset, PIECE_DATA);
  if (size == 0) return false;
  uint8_t piece[EPX_MAX_POST];
  store_word(piece, VF_V_PIECE << 8 * CODE);
  store_word(piece + WISH, given->wish);
  store_word(piece + OFFSET, given->offset);
  memcpy(piece + DATA, cargo->bytes + given->offset, size);
  EPX_FaultPoint("piece", piece + DATA, size);
  if (EPX_Post(vf->link[k], piece, (int)(DATA + size)) == EPX_EAGAIN) return false;
  given->offset += size;
  return true;
}

@ We take only the very piece that should come next. If one is lost, the source
seems to have fallen quiet.

@<Functions that take a copy@>=
void take_piece(VotingFarm_t *vf, int k, const uint8_t *piece, size_t length)
{
  const Cargo *cargo = in_hand(vf);
  Progress *taken = &vf->freight.taken;
  Progress fresh = {0, 0};
  if (VF_voter_source(vf->voter, &fresh.wish) != k || !cargo->spare) return;
  if (taken->wish != fresh.wish) *taken = fresh;
  size_t size = (size_t)earlier(cargo->size - taken->offset, PIECE_DATA);
  if (size == 0 || length != DATA + size) return;
  if (!is_word(piece + WISH, taken->wish) || !is_word(piece + OFFSET, taken->offset)) return;
  memcpy(cargo->spare + taken->offset, piece + DATA, size);
  taken->offset += size;
  VF_voter_piece(vf->voter, read_clock(&vf->clock));
  if (taken->offset == cargo->size) @<Give the voter the token of the copy from voter |k|@>@;
}

@ We digest what we received, and take nobody's word for it. The voter compares
this token with the one that won, and until it has, the copy stays in the spare
buffer.

@<Give the voter the token of the copy from voter |k|@>=
{
  uint8_t token[TOKEN_SIZE];
  make_token(token, cargo, cargo->spare);
  VF_voter_fetched(vf->voter, token, sizeof token);
  vf->freight.source = k;
}

@ This is the only place where the library writes on the user's state or
buffer. It does so only when the voter says |VF_RESTORE|, which is only while
the user is waiting in a call. The whole is replaced at once, so the user never
sees a mixture of old and new.

@<Functions that take a copy@>=
void restore(VotingFarm_t *vf)
{
  const Cargo *cargo = in_hand(vf);
  Freight *f = &vf->freight;
  memcpy(cargo->bytes, cargo->digest ? cargo->spare : VF_voter_token(vf->voter).data, cargo->size);
  f->repairs++;
  if (f->source == NOBODY) EPX_Trace("repair", "by vote");
  else EPX_Trace("repair", "from voter %d, %zu bytes", f->source, cargo->size);
  debug(vf, "has repaired %zu bytes", cargo->size);
  f->source = NOBODY;
}

@*1 The output link. A vote is {\it owed\/} to the output module from the end
of its round until it has gone into the link.
@^output module@>

@<The records of a farm@>=
typedef struct {
  LinkCB_t *link; /* or |NULL| */
  LinkCB_t *served; /* the last link to get this round's vote */
  bool lasts; /* does the link survive a reset? */
  bool owed; /* has the last vote yet to go? */
  bool stalled; /* has the module been given up on, until it reads again? */
} Output;

@ A debt to the output module ends in one of two ways. It is paid by |deliver|
(\S50), or written off by |forgo_output| when a reset has waited long enough.

@<Private functions of the farm@>=
void owe_output(Output *out);
void set_output(Output *out, LinkCB_t *link, bool lasts, bool decided);
bool deliver(VotingFarm_t *vf);
void forgo_output(VotingFarm_t *vf);

@ Old programs give the same link again in every round, often after the vote;
it is not owed what it has been |served| already. And we complain of a module
when it stalls, but not of each vote that it then loses, which could be
thousands in a second.

@(vf-output.c@>=
#include "vf-farm.h"
void owe_output(Output *out)
{
  out->served = NULL;
  out->owed = out->link != NULL;
}

void set_output(Output *out, LinkCB_t *link, bool lasts, bool decided)
{
  out->link = link;
  out->lasts = lasts;
  out->owed = decided && link != out->served;
}

void forgo_output(VotingFarm_t *vf)
{
  if (!vf->output.owed) return;
  if (!vf->output.stalled) complain(vf, VF_strerror(E_VF_DELIVER));
  vf->output.stalled = true;
  vf->output.owed = false;
}

@<Deliver the Outcome@>@;

@* Rounds, as the user sees them. The voter decides a round in whatever thread
happens to be stepping it, but what the user has been shown must hold still. So
the {\it ledger\/} keeps copies, which change only in a call that the user
makes. It also follows the user's input, through the four states of its |slot|.
\label{rounds}
@^ledger@>

@<The records of a farm@>=
typedef struct {
  enum {
    VACANT, /* there has been no input since the last reset */
    PENDING, /* the input awaits its vote */
    UNREAD, /* |VF_get| has yet to give the vote */
    READ
  } slot;
  bool claimed; /* is a call of |VF_round| still to collect this result? */
  int refusals; /* how many |VF_REFUSED| answers are unread */
  bool farewell; /* is |VF_QUIT| unread? */
  VF_result_t result; /* the last that the user was shown */
  Value vote, ballot[MAX_VOTERS]; /* the bytes to which the user has pointers */
} Ledger;

@ |VF_get| has something to say if any of the three kinds of answer (\S28) is
unread. It waits until this is so, and the descriptor of \secref{descriptor}
shows the same condition.

@<Private functions of the farm@>=
static inline bool has_answer(const VotingFarm_t *vf)
{
  return vf->ledger.refusals > 0 || vf->ledger.slot == UNREAD || vf->ledger.farewell;
}

@ A reset and a close may have to wait, and so may give the lock up for a
while. Their callers must be ready to find the farm changed, or even closed by
another thread.

@<Private functions of the farm@>=
void reset(VotingFarm_t *vf);
void close_farm(VotingFarm_t *vf);
const VF_result_t *show_result(VotingFarm_t *vf);
int make_way(VotingFarm_t *vf);
void collect(VotingFarm_t *vf, bool @[@](*done)(const VotingFarm_t *), VF_result_t *result);

@ The user has two ways to be done with a round, the reset and the close. Each
must first {\it settle\/} it, by seeing that its vote has been taken and has
reached everyone who is entitled to it.

@(vf-reset.c@>=
#include "vf-farm.h"
@<The function |settle|@>@;
@<Functions that reset and close@>@;

@ A reset never abandons a round, since the output module is entitled to every
vote; it waits for the result. It also waits for room in the output link, and
here we must choose between two harms. If we always waited, a valve driver that
had hung would stop its voter, and the farm would lose a good node. If we never
waited, a driver that was only a little slow would lose votes as soon as its
link was full. One timeout tells the two apart. A module that takes nothing for
so long has {\it stalled}. It loses votes, and costs no more time, until it
reads again.
@^output module@>@^reset@>@^stalled output@>

@<The function |settle|@>=
static bool collected(const VotingFarm_t *vf)
{
  return vf->ledger.slot != PENDING && !vf->ledger.claimed;
}

static bool delivered(const VotingFarm_t *vf) {@+return !vf->output.owed;@+}
static void settle(VotingFarm_t *vf)
{
  if (collected(vf) && delivered(vf)) return;
  do {
    drive(vf, collected, NEVER);
    drive(vf, delivered, vf->output.stalled ? 0 : vf->timeout);
  } while (!collected(vf)); /* another thread may have begun a round */
  forgo_output(vf);
}

@ Both a reset and a close begin by settling the last round. A reset then
discards the answers that the user has not read, for they belong to a round
that is over. Closing keeps them, so that a program may close its farm and
still read its last vote.

@<Functions that reset and close@>=
void reset(VotingFarm_t *vf)
{
  settle(vf);
  vf->ledger.slot = VACANT;
  vf->ledger.refusals = 0;
}

void close_farm(VotingFarm_t *vf)
{
  settle(vf);
  if (vf->stage != ACTIVE) return;
  vf->stage = CLOSED;
  vf->ledger.farewell = true;
  wake_watchers(vf);
}

@ These are the calls that a new program uses in place of messages: one to play
a round, one to wait for the next, and two to ask about the last.

@(vf-round.c@>=
#include "vf-farm.h"
@<The function |show_result|@>@;
@<The function |VF_round|@>@;
@<The function |VF_next|@>@;
@<The functions |VF_result| and |VF_ballot|@>@;

@ The pure voter's record changes whenever it decides a round, which another
thread may do at any time. So the user is shown a copy. We make one for each
round, at the first asking; the vote that a result points to thus stays good
until a call on this farm shows a later one.

@<The function |show_result|@>=
const VF_result_t *show_result(VotingFarm_t *vf)
{
  Ledger *shown = &vf->ledger;
  VF_result_t last;
  if (!vf->voter || VF_voter_result(vf->voter, &last) < 0) return NULL;
  if (shown->result.round != last.round) {
    set_value(&shown->vote, last.vote, last.size);
    if (last.vote) last.vote = shown->vote.bytes;
    shown->result = last;
  }
  return &shown->result;
}

@ |VF_round| is a reset, an input and a wait. It returns 0 whenever a round
took place, even if the vote failed. Unlike |VF_RESET|, it never forgets an
output link.
\label{round}

@<The function |VF_round|@>=
static bool decided(const VotingFarm_t *vf) {@+return vf->ledger.slot != PENDING;@+}
int make_way(VotingFarm_t *vf)
{
  int refusal = VF_voter_refusal(vf->voter);
  if (refusal) return refusal;
  reset(vf);
  return vf->stage == ACTIVE ? VF_voter_refusal(vf->voter) : E_VF_INACTIVE; /* much may have changed meanwhile */
}

@<The function |collect|@>@;
static int play_round(VotingFarm_t *vf, const void *input, size_t size, VF_result_t *result)
{
  if (!result) return E_VF_NULLPTR;
  if (input && (size < 1 || size > MAX_BALLOT)) return E_VF_INPUT_SIZE;
  int error = make_way(vf);
  if (error) return error;
  begin_round(vf, input, input ? size : 0);
  collect(vf, decided, result);
  return 0;
}

int VF_round(VotingFarm_t *vf, const void *input, size_t size, VF_result_t *result)
{
  if (lock_farm(vf, "VF_round") < 0) return VF_error;
  int error = check_active(vf);
  if (!error) error = play_round(vf, input, size, result);
  return unlock_farm(vf, "VF_round", error);
}

@ While we sleep the lock is free, and another thread might reset the farm and
finish a second round before we woke. We should then return the wrong result.
So we mark this one as |claimed|, and a reset waits until we have collected it.

@<The function |collect|@>=
void collect(VotingFarm_t *vf, bool @[@](*done)(const VotingFarm_t *), VF_result_t *result)
{
  vf->ledger.claimed = true;
  wake_watchers(vf);
  drive(vf, done, NEVER);
  *result = *show_result(vf);
  vf->ledger.slot = READ;
  vf->ledger.claimed = false;
  wake_watchers(vf);
}

@ |VF_next| waits for any round that is open, but is not a reset: an unread
vote can still be had. Then it calls the voter, and drives it until there is an
answer (\secref{ticket}). We go round again only if another thread has taken
the round that was meant for us.
\label{next}

@<The function |VF_next|@>=
static bool is_free(const VotingFarm_t *vf) {@+return decided(vf) && !vf->freight.buffer.bytes;@+}
static bool answered(const VotingFarm_t *vf) {@+return VF_voter_due(vf->voter) != 0;@+}
static int64_t await_round(VotingFarm_t *vf)
{
  int64_t round = E_VF_NOT_DUE;
  while (round == E_VF_NOT_DUE) {
    drive(vf, is_free, NEVER);
    call_voter(vf);
    drive(vf, answered, NEVER);
    round = vf->stage == ACTIVE ? VF_voter_due(vf->voter) : E_VF_INACTIVE;
  }
  return round;
}

@ The answer is a round or an error, in one number; rounds are positive. A skip
is written in the trace, because otherwise a chart would show a node leaving
out rounds for no reason.

@<The function |VF_next|@>=
int64_t VF_next(VotingFarm_t *vf)
{
  if (lock_farm(vf, "VF_next") < 0) return VF_error;
  int64_t round = check_active(vf);
  if (round == 0) round = await_round(vf);
  if (round > 0) note_admission(vf);
  uint64_t last = round > 0 ? VF_voter_round(vf->voter) : 0;
  if (round > 0 && (uint64_t)round > last + 1) EPX_Trace("skip", "to round %lld", (long long)round);
  unlock_farm(vf, "VF_next", round < 0 ? (int)round : 0);
  return round;
}

@ Those who use |VF_get| can ask for the culprits afterwards. And when a vote
has failed, so that there are no culprits, one can ask what each voter said.
The bytes stay good until the next |VF_ballot| for the same voter.
\label{result}

@<The functions |VF_result| and |VF_ballot|@>=
const VF_result_t *VF_result(VotingFarm_t *vf)
{
  if (lock_farm(vf, "VF_result") < 0) return NULL;
  step_aloud(vf);
  const VF_result_t *result = show_result(vf);
  unlock_farm(vf, "VF_result", result ? 0 : E_VF_NO_RESULT);
  return result;
}

@ Each voter's ballot has its own place in the ledger, so a program can fetch
them all and then compare them. They are copied only on request, and a round
that nobody asks about pays nothing.

@<The functions |VF_result| and |VF_ballot|@>=
static int show_ballot(VotingFarm_t *vf, int voter, VF_ballot_t *ballot)
{
  if (!ballot) return E_VF_NULLPTR;
  if (!vf->voter) return E_VF_NO_RESULT;
  int error = VF_voter_ballot(vf->voter, voter, ballot);
  if (error || !ballot->data) return error;
  set_value(&vf->ledger.ballot[voter], ballot->data, ballot->size);
  ballot->data = vf->ledger.ballot[voter].bytes;
  return 0;
}

int VF_ballot(VotingFarm_t *vf, int voter, VF_ballot_t *ballot)
{
  if (lock_farm(vf, "VF_ballot") < 0) return VF_error;
  return unlock_farm(vf, "VF_ballot", show_ballot(vf, voter, ballot));
}

@*1 The calls that repair. |VF_protect| names the state. It may be called
again, to name another, until the first call of |VF_next|. All the memory that
repair will need is taken here.
\label{protect}

@(vf-protect.c@>=
#include "vf-farm.h"
@<The function |VF_protect_with|@>@;
@<The function |VF_repairs|@>@;
@<The function |VF_round_buffer_with|@>@;

@ A state with a metric is its own token, and needs neither a digest nor a
spare. Any other needs both. We get the new spare before we tell the voter, and
free the old one after; so a call that fails leaves the earlier protection as
it was.

@<The function |VF_protect_with|@>=
static int protect(VotingFarm_t *vf, Cargo state, double @[@](*distance)(void *, void *))
{
  if (!state.bytes) return E_VF_NULLPTR;
  if (state.size < 1 || state.size > (distance ? MAX_BALLOT : VF_MAX_STATE)) return E_VF_STATE_SIZE;
  if (distance) state.digest = NULL;
  else if (!state.digest || !HAS_HEAP) return E_VF_NO_DIGEST;
  else {
    state.spare = new_spare(state.size);
    if (!state.spare) return E_VF_CANT_ALLOC;
  }
  int error = VF_voter_protect(vf->voter, state.size, distance);
  free_spare(error ? state.spare : vf->freight.state.spare);
  if (!error) vf->freight.state = state;
  return error;
}

int VF_protect_with(VotingFarm_t *vf, void *state, size_t size,@| double @[@](*distance)(void *, void *), VF_digest_t *digest)
{
  Cargo cargo = {state, size, NULL, digest};
  if (lock_farm(vf, "VF_protect") < 0) return VF_error;
  int error = check_active(vf);
  if (!error) error = protect(vf, cargo, distance);
  return unlock_farm(vf, "VF_protect", error);
}

@ A repair is a fault that has been masked, and somebody may want to count those.

@<The function |VF_repairs|@>=
int64_t VF_repairs(VotingFarm_t *vf)
{
  if (lock_farm(vf, "VF_repairs") < 0) return VF_error;
  int64_t repairs = vf->freight.repairs;
  unlock_farm(vf, "VF_repairs", 0);
  return repairs;
}

@ A round on a buffer is a round on its token. We make that before we take the
lock, since it may take a tenth of a second.
\label{round-buffer}

@<The function |VF_round_buffer_with|@>=
@<The function |play_buffer|@>@;
static int check_buffer(const Cargo *buffer, const VF_result_t *result)
{
  if (!buffer->bytes || !result) return E_VF_NULLPTR;
  if (buffer->size < 1 || buffer->size > VF_MAX_STATE) return E_VF_STATE_SIZE;
  return buffer->digest && HAS_HEAP ? 0 : E_VF_NO_DIGEST;
}

int VF_round_buffer_with(VotingFarm_t *vf, void *buffer, size_t size,@| VF_result_t *result, VF_digest_t *digest)
{
  Cargo cargo = {buffer, size, NULL, digest};
  uint8_t token[TOKEN_SIZE];
  int error = check_buffer(&cargo, result);
  if (!error) make_token(token, &cargo, buffer);
  if (lock_farm(vf, "VF_round_buffer") < 0) return VF_error;
  if (!error) error = check_active(vf);
  if (!error) error = make_way(vf);
  if (!error) error = play_buffer(vf, cargo, token, result);
  return unlock_farm(vf, "VF_round_buffer", error);
}

@ The vote in the result is the user's own buffer. If that lost, and we could
get no copy of the winner, it is unchanged; the call fails, and the result
still names the culprits.

@<The function |play_buffer|@>=
static bool shared(const VotingFarm_t *vf) {@+return VF_voter_shared(vf->voter) != 0;@+}
static int play_buffer(VotingFarm_t *vf, Cargo buffer,@| const uint8_t token[TOKEN_SIZE], VF_result_t *result)
{
  static const Cargo none = {NULL, 0, NULL, NULL};
  Freight *f = &vf->freight;
  f->buffer = buffer;
  f->trouble = 0;
  begin_round(vf, token, TOKEN_SIZE);
  collect(vf, shared, result);
  free_spare(f->buffer.spare);
  f->buffer = none;
  int error = f->trouble;
  if (!error && VF_voter_shared(vf->voter) < 0) error = E_VF_NOT_FETCHED;
  if (error) result->outcome = VF_FAILURE;
  result->vote = result->outcome == VF_SUCCESS ? buffer.bytes : NULL;
  result->size = result->vote ? buffer.size : 0;
  return error;
}

@ The digest is {\mc BLAKE2}b, of 256 bits, from \.{libsodium}. This file is a
separate member of the static library, so a program that calls neither of these
functions need not be linked with that. Where there is no \.{libsodium} they
can only fail; but a program that has a good digest of its own can give it to
the two functions above.
@^digest@>@^libsodium@>

@(vf-digest.c@>=
#include <vf.h>
#ifdef SODIUM
#include <sodium.h>
static void blake2b(uint8_t digest[VF_DIGEST_SIZE], const void *bytes, size_t size)
{
  crypto_generichash_blake2b(digest, VF_DIGEST_SIZE, bytes, size, NULL, 0);
}

static VF_digest_t *stock_digest(void) {@+return sodium_init() < 0 ? NULL : blake2b;@+}
#else
static VF_digest_t *stock_digest(void) {@+return NULL;@+}
#endif
@<The functions |VF_protect| and |VF_round_buffer|@>@;

@ The two usual calls only supply that digest. A state with a metric needs
none, and so can be protected even where \.{libsodium} is missing or will not
start.

@<The functions |VF_protect| and |VF_round_buffer|@>=
int VF_protect(VotingFarm_t *vf, void *state, size_t size, double @[@](*distance)(void *, void *))
{
  return VF_protect_with(vf, state, size, distance, distance ? NULL : stock_digest());
}

int VF_round_buffer(VotingFarm_t *vf, void *buffer, size_t size, VF_result_t *result)
{
  return VF_round_buffer_with(vf, buffer, size, result, stock_digest());
}

@* Who steps the voter. Handing each input to another thread, and the vote back
again, would cost two changes of thread a round, which is more than the
exchange itself. So a user who waits for the voter {\it drives\/} it: the
waiting thread calls |step|, and itself sleeps on the fellows' links. The
voter's thread hears nothing of a round that goes that way.
\label{drive}

Two things must stay true. Only the holder of the lock steps the voter or looks
at its state. And whenever the voter has an alarm, some thread either is
stepping it or will wake by then; otherwise a deadline could pass unseen.

A thread that sleeps in the farm has a {\it bell}, by which any other can wake
it. The record of a caller lies on its own stack, so any number of threads may
wait and the farm needs no more memory.
@^driving@>@^bell@>@^lock@>

@<The records of a farm@>=
typedef struct Caller {
  struct Caller *next;
  Semaphore_t bell;
  const LinkCB_t *output; /* the output link, if it sleeps on that too */
} Caller;
typedef struct {
  Caller *callers; /* the user's threads that are asleep in the farm */
  Thread_t *thread; /* the voter's own */
  Semaphore_t bell; /* of that thread */
  Time alarm; /* when it will wake in any case */
  bool watching; /* is it asleep on the links of a round? */
} Crew;

@ A user's thread waits in |drive|, until some condition is |done| or its
patience is spent; the voter's thread runs |VF_voter| (\S30). The last three
functions keep a sleeper from missing work that another thread has made for it.

@<Private functions of the farm@>=
int VF_voter(void *farm);
void drive(VotingFarm_t *vf, bool @[@](*done)(const VotingFarm_t *), Time patience);
void release_old_output(VotingFarm_t *vf);
void wake_watchers(VotingFarm_t *vf);
void step_aloud(VotingFarm_t *vf);
void hand_over(VotingFarm_t *vf);

@ Every wait in the farm has the same three steps: list what could give us
something to do, sleep on that without the lock, and step the voter. A caller
goes through them in |drive|, and the voter's thread in |rest|.

@(vf-drive.c@>=
#include "vf-farm.h"
@<The type |Watch|, and how to add to one@>@;
@<The function |watch_voter|@>@;
@<The function |sleep_on|@>@;
@<Functions that wake the sleepers@>@;
@<The function |drive|@>@;
@<The function |release_old_output|@>@;
@<The function |rest|@>@;
@<The function |hand_over|@>@;
@<The Voter Function@>@;

@ A {\it watch\/} lists the events after which another step might achieve
something. There is room for three on each fellow's link, and for an offer, the
server, the output link, a bell twice over, and the clock.
@^watch@>

@<The type |Watch|, and how to add to one@>=
typedef struct {
  Option_t option[3 * MAX_VOTERS + 6];
  int n;
  Time until;
} Watch;
static void watch(Watch *w, Option_t event) {@+w->option[w->n++] = event;@+}
static void watch_links(const VotingFarm_t *vf, Watch *w, Voters set,@|
    Option_t @[@](*event)(LinkCB_t *))
{
  for (; set; set &= set - 1) watch(w, event(vf->link[lowest(set)]));
}

@ The watch must match what a step reads. If it named a link that the step
leaves alone, a message there would wake us again and again; if it omitted one,
we should sleep through the event. Both come from the voter's own answers, so
they do match. The links on which we expect a frame come first, and the bell
marks where they end; the machine uses that hint (\secref{linger}).

@<The function |watch_voter|@>=
static void watch_voter(const VotingFarm_t *vf, Watch *w, Semaphore_t *bell)
{
  Voters audible = VF_voter_audible(vf->voter);
  Voters trusted = VF_voter_trusted(vf->voter);
  Voters likely = VF_voter_awaited(vf->voter) & trusted;
  if (!likely && VF_voter_is_open(vf->voter)) likely = audible & trusted;
  watch_links(vf, w, likely, EPX_HearOption);
  watch_links(vf, w, VF_voter_untaken(vf->voter), EPX_TakenOption);
  watch(w, EPX_SignalOption(bell));
  watch_links(vf, w, audible & ~likely, EPX_HearOption);
  watch_links(vf, w, VF_voter_recipients(vf->voter) | owed_pieces(vf), EPX_RoomOption);
  watch_links(vf, w, may_return(vf), EPX_RebirthOption);
  w->until = earlier(w->until, VF_voter_alarm(vf->voter));
}

@ The lock is given up for the length of the sleep. Bells are rung only under
the lock, so we may silence ours when we have it again. A bell is a semaphore,
which remembers that it was rung; so a ring that falls between the unlocking
and the sleep is not lost.
@^lost wake-up@>

@<The function |sleep_on|@>=
static void sleep_on(VotingFarm_t *vf, Watch *w, Semaphore_t *bell)
{
  watch(w, EPX_SignalOption(bell));
  if (w->until != NEVER) @<Add the clock to the watch@>;
  unsigned era = vf->renewal.era;
  vf->renewal.asleep++;
  tend_beacon(vf);
  Signal(&vf->lock);
  SelectList(w->n, w->option);
  Wait(&vf->lock);
  vf->renewal.asleep--;
  if (era != vf->renewal.era) vf->renewal.stale--; /* see \secref{renewal} */
  InitSem(bell, 0);
}

@ \EPX\ would take a time too far ahead for one in the past (\secref{clock}).
So no sleep is longer than $2^{30}$ ticks, about eighteen minutes. To wake
early does no harm, since the step will find nothing to do.

@<Add the clock to the watch@>=
{
  Time span = later(w->until, vf->clock.now) - vf->clock.now;
  watch(w, TimeAfterOption(vf->clock.ticks + (unsigned)earlier(span, 1 << 30)));
}

@ While one thread sleeps, another may step the voter, and take the very
message that the first was waiting for. The sleeper's watch is then out of
date. So a step that changes anything wakes all who watch. They step in their
turn, and go back to sleep on the right events. Two sleepers cannot keep each
other awake, because a step that finds nothing wakes nobody.

@<Functions that wake the sleepers@>=
void wake_watchers(VotingFarm_t *vf)
{
  Crew *crew = &vf->crew;
  for (Caller *c = crew->callers; c; c = c->next) Signal(&c->bell);
  if (crew->watching) Signal(&crew->bell);
  crew->watching = false;
}

void step_aloud(VotingFarm_t *vf)
{
  if (step(vf)) wake_watchers(vf);
}

@ A caller drives until it has what it came for, or its |patience| is spent, or
the farm closes. It always takes a step before it sleeps, and so a round whose
ballots are already in the links needs no sleep at all. The condition is tested
afresh after each waking, since a bell says only that something has changed.

@<The function |drive|@>=
void drive(VotingFarm_t *vf, bool @[@](*done)(const VotingFarm_t *), Time patience)
{
  if (done(vf)) return;
  step_aloud(vf);
  Time end = patience == NEVER ? NEVER : vf->clock.now + patience;
  while (!done(vf) && vf->stage == ACTIVE && vf->clock.now < end) {
    Caller me = {vf->crew.callers, {0, 0}, vf->output.owed ? vf->output.link : NULL};
    @<Sleep as the caller |me|, no later than the |end|@>;
    if (me.output && me.output != vf->output.link) wake_watchers(vf); /* one waits for that link */
    step_aloud(vf);
  }
}

@ The caller is on the crew's list for just as long as it sleeps. Others may
join and leave meanwhile, so on waking it must search for its own record; and
it must unlink that before the record goes out of scope.

@<Sleep as the caller |me|, no later than the |end|@>=
Watch w;
w.n = 0;
w.until = end;
InitSem(&me.bell, 0);
watch_voter(vf, &w, &me.bell);
if (me.output) watch(&w, EPX_RoomOption(vf->output.link));
vf->crew.callers = &me;
sleep_on(vf, &w, &me.bell);
Caller **place = &vf->crew.callers;
while (*place != &me) place = &(*place)->next;
*place = me.next;

@ A user who takes back an output link may break it straight away. So we first
wait for any caller that was about to sleep on it.

@<The function |release_old_output|@>=
static bool old_output_is_free(const VotingFarm_t *vf)
{
  for (const Caller *c = vf->crew.callers; c; c = c->next)
    if (c->output && c->output != vf->output.link) return false;
  return true;
}

void release_old_output(VotingFarm_t *vf)
{
  wake_watchers(vf);
  drive(vf, old_output_is_free, NEVER);
}

@ The voter's thread rests between its steps. It watches the links only if no
caller does, or every frame would wake two threads. It leaves word of when it
will wake, so that a departing caller can tell whether that is soon enough.

@<The function |rest|@>=
static void rest(VotingFarm_t *vf)
{
  Crew *crew = &vf->crew;
  Watch w;
  w.n = 0;
  w.until = NEVER;
  if (vf->stage == ACTIVE) @<Choose what the voter's thread will watch@>@;
  crew->alarm = w.until;
  sleep_on(vf, &w, &crew->bell);
  crew->watching = false;
}

@ While a caller drives a round, the thread just {\it looks in\/} after $T/32$,
which is the soonest that a notice could be due (\secref{words}), or after a
millisecond if that is longer. That may seem
wasteful. The alternative is for each round to tell the thread that it has
ended, which is the very change of thread that we set out to avoid. By default
it wakes six times a second, however many rounds go by, and not at all in an
idle farm. It never sleeps on the output link, which its owner may take back at
any time; an owed vote is simply tried again when it looks in.

If the thread happens to decide a round itself, it must set its alarm for the
notice. Otherwise the caller would wake it for that, in time to decide the next
round too, and so on for ever.

@<Choose what the voter's thread will watch@>=
{
  bool open = vf->ledger.slot == PENDING;
  if (!crew->callers) watch_voter(vf, &w, &crew->bell);
  crew->watching = open && !crew->callers;
  if (vf->ledger.slot == UNREAD) w.until = earlier(w.until, VF_voter_alarm(vf->voter));
  if ((open && crew->callers) || vf->output.owed)
    w.until = earlier(w.until, vf->clock.now + later(vf->timeout / 32, CLOCK_TICK / 1000));
  if (vf->liaison.link && !vf->liaison.lost) watch(&w, EPX_HearOption(vf->liaison.link));
}

@ The last caller to leave must wake the thread if there is work that will not
keep until it looks in. An open round is not always such work. If nobody is
waiting on us, the ballots can lie in the links until the user returns.

@<The function |hand_over|@>=
static bool needs_thread(const VotingFarm_t *vf)
{
  if (vf->stage == CLOSED || vf->output.owed) return true;
  if (vf->ledger.slot == PENDING && (vf->output.link || vf->beacon.open)) return true;
  return VF_voter_pressing(vf->voter) || VF_voter_alarm(vf->voter) < vf->crew.alarm;
}

void hand_over(VotingFarm_t *vf)
{
  if (vf->stage == DEFINED || vf->crew.callers || !needs_thread(vf)) return;
  vf->crew.alarm = 0;
  Signal(&vf->crew.bell);
}

@ Now we can say how |VF_get| waits (\S28). Answers that are unread when the
farm closes can still be had.

@<The function |await_answer|@>=
static int await_answer(VotingFarm_t *vf)
{
  do drive(vf, has_answer, VF_EVENT_TIMEOUT * (Time)CLOCK_TICK);
  while (vf->ledger.slot == PENDING && !has_answer(vf));
  if (has_answer(vf)) return 0;
  return vf->stage == ACTIVE ? E_VF_EVENT_TIMEOUT : check_active(vf);
}

@*1 Entering and leaving. Every call on a farm begins with |lock_farm| and ends
with |unlock_farm|. So whatever must be true of a farm that nobody is using can
be seen to in one place.

@<Private functions of the farm@>=
int lock_farm(VotingFarm_t *vf, const char *caller);
int unlock_farm(VotingFarm_t *vf, const char *caller, int error);
int check_active(const VotingFarm_t *vf);

@ Beside the way in and the way out, this file has the two calls that concern
the handle itself, and not any round: one that frees it, and one that gives a
descriptor for it.

@(vf-handle.c@>=
#include "vf-farm.h"
@<The functions |lock_farm| and |check_active|@>@;
@<The function |unlock_farm|@>@;
@<The function |VF_free|@>@;
@<The function |VF_fd|@>@;

@ On the way in we ask the questions of \S8, \S9, \S12 and \S13, and one more.
The child of a |fork| has a copy of a running farm, but not its thread, which
may have been holding the lock; so the child is turned away before it asks for
that.
@^fork@>

@<The functions |lock_farm| and |check_active|@>=
int lock_farm(VotingFarm_t *vf, const char *caller)
{
  @<Has |vf| been defined?@>;
  @<Is |vf| a valid object?@>;
  int forks = vf->forks;
  if (forks != NOT_RUN && forks != EPX_Forked()) return conclude(caller, E_VF_FORKED);
  Wait(&vf->lock);
  return 0;
}

int check_active(const VotingFarm_t *vf)
{
  @<Has |vf| been described?@>;
  @<Has |vf| been activated?@>;
  return 0;
}

@ The first call to leave a closed farm waits for the voter's thread, so that
when |VF_close| returns, the farm holds nothing but its own memory. The wait
comes after the lock has been given up, because the thread needs the lock in
order to end. Whoever takes |thread| from the crew does the waiting, so it is
done just once.

@<The function |unlock_farm|@>=
int unlock_farm(VotingFarm_t *vf, const char *caller, int error)
{
  Thread_t *ending = vf->stage == CLOSED ? vf->crew.thread : NULL;
  if (ending) vf->crew.thread = NULL;
  hand_over(vf);
  tend_beacon(vf);
  Signal(&vf->lock);
  if (ending) WaitThread(ending, NULL);
  if (ending && vf->magic == MAGIC) retire_farm(vf);
  return conclude(caller, error);
}

@ |VF_free| cannot be refused. If a round is open it waits for the vote, at
most one timeout. No other thread may be using the farm. Like |free|, it
accepts |NULL|.
\label{free}

@<The function |VF_free|@>=
void VF_free(VotingFarm_t *vf)
{
  if (!vf || lock_farm(vf, "VF_free") < 0) return;
  if (vf->stage == DEFINED) break_links(vf);
  if (vf->stage == ACTIVE) close_farm(vf);
  vf->magic = 0; /* so it is not retired, and offered to others, before we have done */
  unlock_farm(vf, "VF_free", 0);
  if (vf->beacon.open) EPX_CloseBeacon(vf->beacon.fd);
  free_spare(vf->freight.state.spare);
  free_farm(vf);
}

@*1 A descriptor to wait on. A program that serves sockets cannot sit in
|VF_get|. So |VF_fd| gives it a descriptor for its |poll| or |select|, which is
readable just when |VF_get| has an answer. The program must neither read nor
close it; it is the same at every call, and |VF_free| closes it. A farm has
none until it is asked, and one that has none pays nothing.
\label{descriptor}@^descriptor@>

@<The records of a farm@>=
typedef struct {
  bool open;
  int fd; /* of one of \EPX's beacons (\secref{beacon}) */
  int state; /* to which we last set it */
} Beacon;

@ With nobody waiting in |VF_get|, it falls to the voter's thread to finish an
open round; |needs_thread| has seen to that.

@<The function |VF_fd|@>=
int VF_fd(VotingFarm_t *vf)
{
  if (lock_farm(vf, "VF_fd") < 0) return VF_error;
  Beacon *b = &vf->beacon;
  if (!b->open) b->fd = EPX_OpenBeacon();
  b->open = b->fd >= 0;
  int fd = b->fd; /* read while we have the lock */
  int error = unlock_farm(vf, "VF_fd", b->open ? 0 : E_VF_CANT_ALLOC);
  return error ? error : fd;
}

@ Answers come and go in many places, but only under the lock. So it is enough
to set the beacon right whenever the lock is given up. An open round is sure to
bring an answer; under a seed that already makes the descriptor readable, and
the |VF_get| that follows does the waiting.

@<Private functions of the farm@>=
static inline void tend_beacon(VotingFarm_t *vf)
{
  Beacon *b = &vf->beacon;
  if (!b->open) return;
  int state = vf->ledger.slot == PENDING ? EPX_KINDLING : EPX_DARK;
  if (has_answer(vf)) state = EPX_LIT;
  if (state != b->state) EPX_SetBeacon(b->fd, state);
  b->state = state;
}

@*1 The user's messages. One file builds messages, and another obeys them. The
builders know nothing of any farm, and check almost nothing; since a message
can also be made by hand, it has to be checked when it is obeyed in any case.

@<Private functions of the farm@>=
VF_msg_t *build(int code, void *msg, int msglen, const double *number);
int obey(VotingFarm_t *vf, const VF_msg_t *list, int n);
static inline int input_length(size_t size) {@+return (int)earlier(size, MAX_BALLOT + 1);@+}

@ The builders of 1997 were in part~I, with the rings in which all of them put
their messages.

@(vf-build.c@>=
#include "vf-farm.h"
@<Build a |VF_msg_t| message@>@;
@<Input message setup@>@;
@<Scaling factor message setup@>@;
@<Message to choose the algorithm@>@;
@<The added builders@>@;

@ The added builders take numbers by value, and keep them beside the
message.

@<The added builders@>=
VF_msg_t *VFO_Set_Epsilon(double epsilon)
{@+return build(VF_EPSILON, NULL, sizeof epsilon, &epsilon);@+}
VF_msg_t *VFO_Set_Timeout(double seconds)
{@+return build(VF_TIMEOUT, NULL, sizeof seconds, &seconds);@+}
VF_msg_t *VFO_Set_Patience(double seconds)
{@+return build(VF_PATIENCE, NULL, sizeof seconds, &seconds);@+}
VF_msg_t *VFO_Set_Period(double seconds)
{@+return build(VF_PERIOD, NULL, sizeof seconds, &seconds);@+}
VF_msg_t *VFO_Set_Agreement(int yes) {@+return build(VF_AGREEMENT, NULL, yes, NULL);@+}
VF_msg_t *VFO_Set_Output(LinkCB_t *link) {@+return build(VF_OUT_LCB, link, LASTING_OUTPUT, NULL);@+}
VF_msg_t *VFO_Set_Broadcast(int order) {@+return build(VF_BROADCAST, NULL, order, NULL);@+}
VF_msg_t *VFO_Reset(void) {@+return build(VF_RESET, NULL, 0, NULL);@+}
VF_msg_t *VFO_Abstain(void) {@+return build(VF_ABSTAIN, NULL, 0, NULL);@+}

@ A list is checked and then obeyed (\S38), and this file has those two halves.
All the refusing is in the first, so that the second cannot fail.

@(vf-obey.c@>=
#include <float.h>
#include "vf-farm.h"
@<Functions that check a number@>@;
@<Functions that check a message@>@;
@<Functions that pass settings to the voter@>@;
@<A message from the user module@>@;

@ A number in a message is copied out, since a user's pointer need not be
aligned. The tests are written so that a NaN fails them. An infinite \eps\ is
allowed, and makes all counting ballots agree. A period may be from a tenth of
a millisecond, whose eighth is still a dozen ticks of the clock, to about
eleven days.

@<Functions that check a number@>=
static double number_in(const VF_msg_t *m)
{
  double x;
  memcpy(&x, m->msg, sizeof x);
  return x;
}

static int check_number(const VF_msg_t *m)
{
  if (!m->msg) return E_VF_NULLPTR;
  double x = number_in(m);
  bool good = x > 0 && x <= DBL_MAX;
  if (m->code == VF_EPSILON || m->code == VF_PATIENCE) good = x >= 0;
  if (m->code == VF_PERIOD) good = x >= 1e-4 && x <= 1e6;
  return good ? 0 : E_VF_WRONG_SETTING;
}

@ A message may be good in itself, and come at the wrong moment. An |Outlook|
has what we need to know of that.

@s Outlook int

@<Functions that check a message@>=
typedef struct {
  bool busy; /* has there been an input since the last reset? */
  bool open; /* does it await its vote? */
  bool begun; /* has there ever been an input, or a call of |VF_next|? */
  bool periodic; /* has the farm a period? */
  int refusal; /* why the voter would not take an input, or 0 */
} Outlook;
static Outlook look_at(const VotingFarm_t *vf)
{
  int64_t due = VF_voter_due(vf->voter);
  Outlook o;
  o.busy = vf->ledger.slot != VACANT;
  o.open = vf->ledger.slot == PENDING;
  o.begun = VF_voter_round(vf->voter) > 0 || due != E_VF_NOT_DUE;
  o.periodic = vf->periodic;
  o.refusal = VF_voter_refusal(vf->voter);
  return o;
}

@ Here is every way in which an input can be wrong, and what it does to the
outlook if it is not.

@<Functions that check a message@>=
static int check_input(const VF_msg_t *m, Outlook *o)
{
  if (m->code == VF_INP_MSG && !m->msg) return E_VF_NULLPTR;
  if (m->code == VF_INP_MSG && (m->msglen < 1 || m->msglen > MAX_BALLOT)) return E_VF_INPUT_SIZE;
  if (o->busy) return E_VF_BUSY_SLOT;
  if (o->refusal) return o->refusal;
  o->busy = o->open = o->begun = true;
  if (o->periodic) o->refusal = E_VF_NOT_DUE;
  return 0;
}

@ The other messages change the outlook only if they are a reset or a period.
Each test here must be at least as strict as the pure voter's own, for by the
time that the voter is asked, part of the list has been obeyed and it is too
late to refuse. A code that is meant for the user, such as |VF_DONE|, is as
wrong as one that means nothing.

@<Functions that check a message@>=
static int check_message(const VF_msg_t *m, Outlook *o)
{
  switch (m->code) {
  case VF_INP_MSG: case VF_ABSTAIN: return check_input(m, o);
  case VF_RESET: o->busy = o->open = false;@+return 0;
  case VF_SELECT_ALG: return m->msglen >= 0 && m->msglen <= VFA_MID_VALUE ? 0 : E_VF_WRONG_ALGID;
  case VF_BROADCAST: return m->msglen >= VFB_EAGER && m->msglen <= VFB_IDENTITY ? 0 :
      E_VF_WRONG_SETTING;
  case VF_EPSILON: case VF_SCALING_FACTOR: case VF_TIMEOUT: case VF_PATIENCE: return check_number(m);
  case VF_PERIOD: o->periodic = true;
    o->refusal = E_VF_NOT_DUE;
    return o->begun ? E_VF_TOO_LATE : check_number(m);
  case VF_AGREEMENT: return o->open ? E_VF_TOO_LATE : 0;
  case VF_OUT_LCB: case VF_DESTROY: case VF_NOP: return 0;
  default: return E_VF_WRONG_CODE;
  }
}

@ Now we can give the first pass of \S38. Nothing may follow a request to
close, since the farm might be gone.

@<Try the whole |list| on the |outlook|, and stop at the first |error|@>=
for (int k = 0; k < n && !error; k++)
  if (k > 0 && list[k - 1].code == VF_DESTROY) error = E_VF_INACTIVE;
  else error = check_message(&list[k], &outlook);

@ And here are the settings of \S39. They have been checked, so the voter will
not refuse them.

@<Cases that pass a setting on to the pure voter@>=
case VF_SELECT_ALG: case VF_EPSILON: case VF_SCALING_FACTOR: amend_rule(vf, m);@+break;
case VF_TIMEOUT: set_timeout(vf, number_in(m));@+break;
case VF_BROADCAST: VF_voter_set_order(vf->voter, m->msglen);@+break;
case VF_PATIENCE: VF_voter_set_patience(vf->voter, in_ticks(number_in(m)));@+break;
case VF_PERIOD: set_period(vf, number_in(m));@+break;
case VF_AGREEMENT: VF_voter_set_agreement(vf->voter, m->msglen);@+break;

@ Times are kept in whole microseconds, and at most thirty years' worth. A
timeout is at least one. The voter's thread may be asleep on the old value.

@<Functions that pass settings to the voter@>=
static Time in_ticks(double seconds)
{
  if (seconds > 1e9) seconds = 1e9;
  return (Time)(seconds * CLOCK_TICK + 0.5);
}

static void set_timeout(VotingFarm_t *vf, double seconds)
{
  vf->timeout = later(in_ticks(seconds), 1);
  VF_voter_set_timeout(vf->voter, vf->timeout);
  Signal(&vf->crew.bell);
}

static void set_period(VotingFarm_t *vf, double seconds)
{
  vf->periodic = VF_voter_set_period(vf->voter, in_ticks(seconds)) == 0;
  Signal(&vf->crew.bell);
}

static void amend_rule(VotingFarm_t *vf, const VF_msg_t *m)
{
  if (m->code == VF_SELECT_ALG) vf->rule.algorithm = m->msglen;
  else if (m->code == VF_EPSILON) vf->rule.epsilon = number_in(m);
  else vf->rule.scaling = number_in(m);
  VF_voter_set_rule(vf->voter, &vf->rule);
}

@*1 Errors. The library never stops a program. A mistake in a call is returned
as a code, and {\it concluded\/} (\S51) so that |VF_perror| can explain it.
Trouble that belongs to no call becomes a {\it complaint\/} in the log.

@<Private functions of the farm@>=
int conclude(const char *caller, int error);
void complain(const VotingFarm_t *vf, const char *trouble);

@ The text of error $-k$ is the $k$th of a list, counting from zero. Where
we can guess what the user did wrong, the text says what to do instead. Six of
the codes never occur, because what they reported can no longer happen, or is
now a fellow's fault to be masked; they keep their places, so that the others
keep their numbers. These go down to~$-16$.
@.too many voters...@>
@.not enough memory@>
@.the farm is NULL...@>
@.no such node...@>
@.cannot identify this thread@>
@.cannot start the voter...@>
@.cannot open a link...@>
@.cannot receive from a link@>
@.cannot broadcast the input@>
@.a vote is lost...@>
@.this round already has...@>
@.the number of a farm...@>
@.the metric is NULL@>
@.not a farm...@>
@.this node is not in the farm...@>
@.this node is already in the farm@>

@<The texts of the errors down to $-16$@>=
"no error",@/
"too many voters: a farm has at most 16",@/
"not enough memory",@/
"the farm is NULL; did VF_open fail?",@/
"no such node, or that node is already in the farm",@/
"cannot identify this thread",@/
"cannot start the voter's thread",@/
"cannot open a link to a fellow voter",@/
"cannot receive from a link",@/
"cannot broadcast the input",@/
"a vote is lost: the output link is broken, or is not being read",@/
"this round already has its input; send VF_RESET first",@/
"the number of a farm must be positive",@/
"the metric is NULL",@/
"not a farm, or one that has been freed",@/
"this node is not in the farm; VF_add it",@/
"this node is already in the farm"

@ The rest of the codes of 1997 go from $-17$ to~$-27$. Some of these texts
quote a limit, and must be changed if that is.
@.a list must have...@>
@.cannot send on a link@>
@.an input is empty...@>
@.there are no voters...@>
@.the farm is not running...@>
@.a fellow has another version...@>
@.the voter had nothing to say...@>
@.cannot wait on the links@>
@.no such voting algorithm@>
@.a pointer is NULL@>
@.too many farms...@>

@<The texts of the other errors of 1997@>=
"a list must have from 1 to 10 messages",@/
"cannot send on a link",@/
"an input is empty or too long (512 bytes at most, or a static build's limit)",@/
"there are no voters; call VF_add first",@/
"the farm is not running: VF_run has not been called, or it is closed",@/
"a fellow has another version of the library, or another list of voters",@/
"the voter had nothing to say for 10 seconds; was an input given?",@/
"cannot wait on the links",@/
"no such voting algorithm",@/
"a pointer is NULL",@/
"too many farms: a node has at most 64 open"

@ The codes from $-28$ on are new. The later ones tell of a farm that cannot
start or be mended, and may be read by an operator who has never seen the
program; so they are longer. A text that takes several lines is in parentheses,
to show that no comma has been forgotten.
@.the farm has already been run@>
@.bad setting...@>
@.no such message code...@>
@.no round has been decided yet@>
@.a farm cannot be used...@>
@.no such voter...@>
@.too late...@>
@.an input must follow...@>
@.the farm has not started...@>
@.this node has been restarted...@>
@.no majority of the farm...@>
@.a majority has the state...@>
@.a state or buffer is empty...@>
@.most of the farm has...@>
@.this build of the library...@>

@<The texts of the added errors@>=
"the farm has already been run",@/
("bad setting: epsilon and patience must be at least 0, a scaling factor or a "@|
  "timeout positive and finite, a period from 0.0001 to 1000000 seconds, "@|
  "and a broadcast order one of VFB_*"),@/
"no such message code, or not one for the voter",@/
"no round has been decided yet",@/
"a farm cannot be used in the child of a fork",@/
"no such voter in this farm",@/
("too late: the period must be set before the first round, the state protected "@|
  "before the first VF_next, and agreement cannot change during a round"),@/
("an input must follow a successful VF_next, when the farm has a period "@|
  "or this node's state awaits repair"),@/
"the farm has not started: too few of its nodes have called VF_next, with this period",@/
"this node has been restarted, and has no voice until it rejoins through VF_next",@/
("no majority of the farm that is within reach still has the state, "@|
"or knows the round; "@|
  "if it is lost for good, stop all the nodes before starting any"),@/
("a majority has the state or buffer, but no copy came in time; "@|
  "is it too large, or do the others spend no time in this farm's VF_next?"),@/
("a state or buffer is empty or too large "@|
  "(64 MiB at most, or an input's limit with a metric)"),@/
"most of the farm has a state or buffer of another size",@/
"this build of the library has no libsodium, or no heap, and cannot vote by digest"

@ The file of errors has the record of each thread's last error (\S51), and the
two functions that put trouble into words.

@(vf-error.c@>=
#include "vf-farm.h"
@<Voting Farm Error Function@>@;
@<The functions |VF_strerror| and |complain|@>@;

@ Two troubles arise when no call is there to return them: an undelivered
vote, and a fellow that is set up differently. They go to the log.
@.unknown error@>

@<The functions |VF_strerror| and |complain|@>=
const char *VF_strerror(int error)
{
  static const char *const texts[] = {@|
    @<The texts of the errors down to $-16$@>,@|
    @<The texts of the other errors of 1997@>,@|
    @<The texts of the added errors@>};
  return error <= 0 && error >= E_VF_NO_DIGEST ? texts[-error] : "unknown error";
}

void complain(const VotingFarm_t *vf, const char *trouble)
{
  LogError(EC_ERROR, "VF_voter", "farm %d, round %llu: %s",@|
           vf->vf_id, (unsigned long long)VF_voter_round(vf->voter), trouble);
}

@* Inside the rules. The eight rules and their helpers make one file, which
firmware can take as it is. It calls nothing but |memcpy|, |memset| and
|memcmp|, which a \CEE/ compiler expects even where there is no library, and
it has no recursion.
\label{rules}
@^firmware@>

A vote has three stages. We open a poll, which sorts the ballots into
absent, spoiled and counting. If there is a quorum, the rule picks a winner.
Then the winner is compared with the rest, to name the dissenters. The
sections below supply what the rules of part~I took for granted: distances,
the search for a block, and arithmetic that does not overflow.

@s Set int

@(vf-rules.c@>=
#include <float.h>
#include <stdbool.h>
#include <vf_rules.h>
#define INFINITE @[__builtin_inf()@]
@<The type |Poll|, and sets of ballots@>@;
@<Functions that measure ballots@>@;
@<Functions that search for blocks@>@;
@<Functions that average@>@;
@<Find a block which is maximal with respect to the metric property@>@;
@<Simple Majority Voting@>@;
@<Exact Consensus@>@;
@<Majority Voting@>@;
@<Median Voting@>@;
@<Plurality Voting@>@;
@<Weighted Averaging@>@;
@<Simple Average@>@;
@<The mid-value rule@>@;
@<The function |identical_winner|@>@;
@<Voting Algorithms@>@;
@<The function |check_vote|@>@;
@<Voting Functions@>@;
@<An example of metric function@>@;
@<The other metrics@>@;

@ The user's metric may be slow, so we ask it as little as we can. Ballots
with the same bytes are {\it twins}, and the first of them stands for all. A
distance is asked for only when a rule wants it, and is then remembered. In
the usual round, where all ballots are equal, the metric is called once. A poll has
a place for each of sixteen ballots, and a seventeenth for an average.

For the ballots 7, 7, 99, 7 the array |twin| holds 0, 0, 2, 0, and
|distinct| is $\{0,2\}$. The metric is asked three things: how far 7 is from
itself, how far 99 is from itself, and how far they are apart. Sixteen
different ballots would need 136 calls.
@^twins@>

@<The type |Poll|, and sets of ballots@>=
typedef uint32_t Set;
enum { @+NO_WINNER = -1, PLACES = VF_MAX_NTS + 1@+ };
typedef struct {
  const VF_rule_t *rule;
  int n; /* the size of the farm, absent voters included */
  VF_ballot_t ballot[PLACES];
  Set present, counting; /* those not absent; those of them not spoiled */
  Set distinct; /* the ballots that are the first of their twins */
  uint8_t twin[PLACES]; /* the first ballot with the same bytes */
  Set twins[PLACES]; /* for a distinct ballot, all that it stands for */
  Set near[VF_MAX_NTS]; /* the counting ballots that agree with each */
  Set known[PLACES]; /* which distances are in |gap| */
  double gap[PLACES * (PLACES + 1) / 2]; /* a triangular table */
  double mean[2]; /* an average, with zeros after it */
} Poll;

@ We count bits by adding them in parallel, since not every processor has an
instruction for it. Each line of |count| adds neighbouring fields, of one bit, then two, four and eight.
Sixteen bits are enough, for the average is never a member of a set that we
count.

@<The type |Poll|, and sets of ballots@>=
static Set bit(int k) {@+return (Set)1 << k;@+}
static bool in(Set s, int k) {@+return s >> k & 1;@+}
static int first(Set s) {@+return __builtin_ctz(s);@+}
static int count(Set s)
{
  s = (s & 0x5555) + (s >> 1 & 0x5555);
  s = (s & 0x3333) + (s >> 2 & 0x3333);
  s = (s + (s >> 4)) & 0x0f0f;
  return (int)((s + (s >> 8)) & 0x1f);
}

static bool is_majority(const Poll *p, Set s) {@+return 2 * count(s) > p->n;@+}
static bool all_twins(const Poll *p, Set s) {@+return !(s & ~p->twins[p->twin[first(s)]]);@+}
static double magnitude(double x) {@+return x < 0 ? -x : x;@+}

@ The distance of two ballots is the absolute value of the metric. It is
infinite if the metric gives NaN, or if the sizes differ.

The lower-numbered of the two is always given to the metric first. So even a
lopsided metric gives a symmetric relation of agreement, which the search
for blocks relies on. The table has a row of $j+1$ entries for each~$j$, and
is never cleared; |known| says which entries mean anything.
@^distance@>

@<Functions that measure ballots@>=
static double distance(Poll *p, int a, int b)
{
  int i = p->twin[a] < p->twin[b] ? p->twin[a] : p->twin[b]; /* the lesser */
  int j = p->twin[a] + p->twin[b] - i; /* the greater */
  double *gap = &p->gap[j * (j + 1) / 2 + i];
  if (in(p->known[j], i)) return *gap;
  const VF_ballot_t *x = &p->ballot[i], *y = &p->ballot[j];
  double d = INFINITE;
  if (x->size == y->size) d = magnitude(p->rule->distance((void *)x->data, (void *)y->data));
  p->known[j] |= bit(i);
  *gap = d <= DBL_MAX ? d : INFINITE;
  return *gap;
}

static bool agree(Poll *p, int a, int b)
{
  return distance(p, a, b) <= p->rule->epsilon;
}

@ A ballot is {\it enrolled\/} by finding its first twin, which may be itself.
We compare it only with the distinct ballots, so when all are alike each costs
one |memcmp|. An average may have a twin, and then borrows its distances; but
it joins no set, since it must not count as a voice for itself.

@<Functions that measure ballots@>=
static bool same_bytes(const VF_ballot_t *a, VF_ballot_t b)
{
  return a->size == b.size && __builtin_memcmp(a->data, b.data, b.size) == 0;
}

static void enrol(Poll *p, int k, VF_ballot_t ballot)
{
  Set s = p->distinct;
  while (s && !same_bytes(&p->ballot[first(s)], ballot)) s &= s - 1;
  p->ballot[k] = ballot;
  p->twin[k] = (uint8_t)(s ? first(s) : k);
  p->known[k] = p->twins[k] = 0;
  if (k == p->n) return; /* an average is not a voter */
  p->twins[p->twin[k]] |= bit(k);
  p->distinct |= bit(p->twin[k]);
}

@ For an average, a ballot is also spoiled unless it is one finite |double|.
@^spoiled@>

An infinite ballot is caught in the same way as a NaN, since its
difference from itself is not a number. Under the other rules a ballot of the wrong
size need not be spoiled. With nothing to say which size is right, it
counts, and is outvoted like any wrong value.

@<Functions that measure ballots@>=
static double real(const void *bytes)
{
  double x;
  __builtin_memcpy(&x, bytes, sizeof x);
  return x;
}

static bool counts(Poll *p, int k)
{
  int algorithm = p->rule->algorithm;
  if (algorithm == VFA_EXACT_CONSENSUS) return true;
  if (algorithm == VFA_WEIGHTED_AVG || algorithm == VFA_SIMPLE_AVERAGE)
    if (p->ballot[k].size != sizeof(double) || !(magnitude(real(p->ballot[k].data)) <= DBL_MAX))
      return false;
  return distance(p, k, k) < INFINITE;
}

@ To open a poll we enrol the ballots that are present, and then see which of
them count. Twins count or are spoiled together, so only the first of each is
asked. A |Poll| is large, and we clear only what will be read.

@<Functions that measure ballots@>=
static void open_poll(Poll *p, const VF_rule_t *rule, const VF_ballot_t *ballots, int n)
{
  p->rule = rule;
  p->n = n;
  p->present = p->counting = p->distinct = 0;
  for (int k = 0; k < n; k++) {
    if (!ballots[k].data) continue;
    enrol(p, k, ballots[k]);
    p->present |= bit(k);
  }
  for (Set s = p->distinct; s; s &= s - 1)
    if (counts(p, first(s))) p->counting |= p->twins[first(s)];
}

@ The {\it supporters\/} of a ballot are the counting ballots that agree with
it. A ballot always supports itself, even under a metric that puts it at some
distance from itself.

@<Functions that measure ballots@>=
static Set supporters(Poll *p, int k)
{
  Set set = bit(k) & p->counting;
  for (Set s = p->distinct & p->counting; s; s &= s - 1)
    if (agree(p, k, first(s))) set |= p->twins[first(s)];
  return set;
}

static void find_neighbours(Poll *p)
{
  for (Set s = p->counting; s; s &= s - 1) p->near[first(s)] = supporters(p, first(s));
}

@ Replicas often carry on from the vote, and then it matters which of several
agreeing ballots wins. Let correct voters 1 and~2 both hold 100, with
$\eps=0.5$. Voter~0 tells one of them 100.4, and the other 99.6. Each sees a
block of three, whose first member is the liar's; so they adopt different
values, 0.8 apart, and never agree again.
\label{identical}
@^identical ballots@>@^two-faced node@>

Hence {\sl identical ballots win}, under the three rules that count heads. They
win the median and the mid-value too, where otherwise a $-0$ could stand in for
two zeros. There can be only one set of twins that is a majority.

@<The function |identical_winner|@>=
static int identical_winner(const Poll *p)
{
  int rule = p->rule->algorithm;
  if (rule == VFA_EXACT_CONSENSUS || rule == VFA_WEIGHTED_AVG || rule == VFA_SIMPLE_AVERAGE)@/
    return NO_WINNER;
  for (Set s = p->distinct & p->counting; s; s &= s - 1)
    if (is_majority(p, p->twins[first(s)])) return first(s);
  return NO_WINNER;
}

@ Here is the inner step of the median (\S56). The set |a| loses its first
member at each turn, and |b| runs through what comes after that member; so the
pairs come in lexicographic order. A later pair displaces an equal one. Since
no distance is negative or a NaN, some pair is always found.

@<Find the |pair| of ballots in |left| that are farthest apart@>=
double widest = 0;
for (Set a = left; a; a &= a - 1)
  for (Set b = a & (a - 1); b; b &= b - 1) {
    double d = distance(p, first(a), first(b));
    if (d >= widest) {
      widest = d;
      pair = bit(first(a)) | bit(first(b));
    }
  }

@ The {\it mid-value\/} is the median, provided that more than half of the
farm agrees with it. So it has the virtues of both its parents: it stays in
the range of the correct ballots, and it is never more than \eps\ from one of
them, whoever is absent. With $\eps=1$, the ballots 20.1, 20.3 and 85 give
20.3. If the second is absent there is no vote, where the median would have
picked one of the other two.
\label{mid-value}
@^mid-value@>

@<The mid-value rule@>=
static int VFA_MidValue(Poll *p)
{
  int median = VFA_MedianVoting(p);
  return is_majority(p, supporters(p, median)) ? median : NO_WINNER;
}

@ |VF_vote| may be called with no farm, so it checks its own arguments. The
checks are those that a farm makes on its settings; but only the weighted
average looks at the scaling factor, and exact consensus needs no metric. So
the fields that a rule does not use may be left zero.

@<The function |check_vote|@>=
static int check_vote(const VF_rule_t *rule, const VF_ballot_t *ballots, int n,@|
                      const void *vote, const VF_result_t *result)
{
  if (!rule || !ballots || !vote || !result) return E_VF_NULLPTR;
  if (n < 1) return E_VF_UNDESCRIBED;
  if (n > VF_MAX_NTS) return E_VF_OVERFLOW;
  if (rule->algorithm < 0 || rule->algorithm > VFA_MID_VALUE) return E_VF_WRONG_ALGID;
  if (!rule->distance && rule->algorithm != VFA_EXACT_CONSENSUS) return E_VF_WRONG_DISTANCE;
  if (!(rule->epsilon >= 0 && rule->scaling >= 0 && rule->scaling <= DBL_MAX))
    return E_VF_WRONG_SETTING;
  return rule->scaling == 0 && rule->algorithm == VFA_WEIGHTED_AVG ? E_VF_WRONG_SETTING : 0;
}

@ Whatever the rule, the culprits are found in the same way: a counting ballot
has agreed if it is within \eps\ of the winner, and otherwise has dissented.
The vote is copied last, because the caller may have asked for it in the place
of one of the ballots.

@<Fill in the |result|, and copy the |winner| to |vote|@>=
VF_result_t r = {@[.outcome@] = VF_FAILURE};
r.spoiled = p.present & ~p.counting;
r.absent = (bit(n) - 1) & ~p.present;
if (winner != NO_WINNER) {
  r.outcome = VF_SUCCESS;
  r.vote = vote;
  r.size = p.ballot[winner].size;
  r.agreed = rule->algorithm == VFA_EXACT_CONSENSUS ? p.counting : supporters(&p, winner);
  r.dissented = p.counting & ~r.agreed;
  if (vote != p.ballot[winner].data) __builtin_memcpy(vote, p.ballot[winner].data, r.size);
}
*result = r;

@*1 Searching for blocks. A |Search| visits the blocks of a given |size| in
lexicographic order, by backtracking. At each |depth| it has chosen that
many members, and knows which later ballots agree with all of them.
\label{search}
@^block@>

@<Functions that search for blocks@>=
typedef struct {
  int size; /* of the blocks that we want */
  int depth; /* how many members have been chosen; $-1$ when the search is over */
  Set chosen[PLACES]; /* at each depth, those members */
  Set open[PLACES]; /* and the candidates for the next that have not been tried */
} Search;

@ Before it searches, \S59 thins out the candidates. The able ballots are a
block just if each of them is a neighbour of every one, and so we intersect
their neighbourhoods as we go.

@<Find the ballots that are |able|, and those that agree with them all in |common|@>=
Set able = 0, common = p->counting;
for (Set s = p->counting; s; s &= s - 1) {
  Set neighbours = p->near[first(s)];
  if (count(neighbours) < size) continue;
  able |= bit(first(s));
  common &= neighbours;
}

@ We retreat when too few candidates are left to fill the block. The result
is empty when there are no more blocks.

Take $\eps=1$ and the ballots 0, $-0.75$, 0.5, 0.75, and look for three
among all four.
\table{.16,.16,.6}
|chosen| & |open| & What happens\cr \midrule
none & 0, 1, 2, 3 & choose ballot 0, which agrees with all\cr
0 & 1, 2, 3 & choose ballot 1, which agrees with neither of the others\cr
0, 1 & none & too few are left; retreat\cr
0 & 2, 3 & choose ballot 2\cr
0, 2 & 3 & choose ballot 3, and the block is $\{0,2,3\}$\cr
\endtable
\noindent A candidate leaves |open| as it is tried, so no set is visited
twice, and no search can visit more than the $2^{16}$ sets that there are.
The state is in the |Search| and not in a recursion; so the stack has a
known size, and we can come back for the next block.
@^backtracking@>

@<Functions that search for blocks@>=
static Set next_block(const Poll *p, Search *s)
{
  while (s->depth >= 0) {
    int d = s->depth;
    if (d == s->size) return s->chosen[s->depth--];
    if (d + count(s->open[d]) < s->size) s->depth--;
    else {
      int k = first(s->open[d]);
      s->open[d] -= bit(k);
      s->chosen[d + 1] = s->chosen[d] | bit(k);
      s->open[d + 1] = s->open[d] & p->near[k];
      s->depth = d + 1;
    }
  }
  return 0;
}

static Set first_block(const Poll *p, Search *s, Set among, int size)
{
  s->size = size;
  s->depth = 0;
  s->chosen[0] = 0;
  s->open[0] = among;
  return next_block(p, s);
}

@ Two largest blocks may be disjoint though the first of all overlaps both.
So we try each in turn, and search for a rival among the ballots that it
leaves.

With $\eps=1$, the ballots 0.75, 1.5, 0, 2.25 have three largest blocks:
$\{0,1\}$, $\{0,2\}$ and $\{1,3\}$. The first has no rival, but the other
two are rivals of each other, and the plurality fails. Had we tried only the
first, success would depend on how the voters were numbered.
@^rivals@>@^plurality@>

@<Functions that search for blocks@>=
static bool has_rivals(const Poll *p, int size)
{
  if (2 * size > count(p->counting)) return false;
  Search all, rest;
  for (Set b = first_block(p, &all, p->counting, size); b; b = next_block(p, &all))
    if (first_block(p, &rest, p->counting & ~b, size)) return true;
  return false;
}

@*1 Averaging without overflow. A product of thirty distances can leave the
range of a |double| long before the vote is in any danger. A |Wide| number
is $|fraction|\times 2^{256\,|scale|}$, with the fraction between 1
and~$2^{256}$ unless it is zero or infinite. Scaling by a power of two is
exact, so we lose no accuracy, and need no mathematical library.
\label{wide}

Sixteen ballots that are each $10^{11}$ or more from the others give
products above $10^{330}$. In plain arithmetic every weight would be zero,
and the vote $0/0$. Logarithms would cure that, but they round, and firmware
may not have them. The radix is chosen so that the product of two fractions,
being less than $2^{512}$, is itself a good |double|.
@^overflow@>

@<Functions that average@>=
#define RADIX @=0x1p256@>
typedef struct {
  double fraction;
  int scale;
} Wide;
static Wide wide(double x, int scale)
{
  for (; x >= RADIX && x < INFINITE; scale++) x /= RADIX;
  for (; x < 1 && x > 0; scale--) x *= RADIX;
  Wide w = {x, scale};
  return w;
}

@ We compare and divide only burdens (\S58), which are at least~1; and the divisor
is the larger. Each division by the radix is exact until the ratio becomes too small for a
|double|. Then it fades to zero, which is the right weight for a ballot so
far out. An infinite divisor gives zero at once.

@<Functions that average@>=
static bool wide_less(Wide a, Wide b)
{
  if (a.fraction == INFINITE || b.fraction == INFINITE || a.scale == b.scale)
    return a.fraction < b.fraction;
  return a.scale < b.scale;
}

static double wide_ratio(Wide a, Wide b)
{
  double x = a.fraction / b.fraction;
  for (int k = a.scale; k < b.scale; k++) x /= RADIX;
  return x;
}

@ The burden of ballot~$i$ is $1/w_i=1+q^2$, where $q$ is the product of the distances divided
by~$a$. A distance of zero makes the product zero even if another is
infinite, for that infinity is only a finite difference that overflowed.
When $q$ is huge the 1 is lost in rounding, and when it is tiny, $q$~is.

@<Functions that average@>=
static Wide reciprocal_weight(Poll *p, int i)
{
  Wide a = wide(p->rule->scaling, 0);
  Wide q = wide(1 / a.fraction, -a.scale);
  for (Set s = p->counting & ~bit(i); s; s &= s - 1) {
    Wide d = wide(distance(p, i, first(s)), 0);
    if (d.fraction == 0) return wide(1, 0);
    q = wide(q.fraction * d.fraction, q.scale + d.scale);
  }
  if (q.scale > 0 || q.fraction == INFINITE) return wide(q.fraction * q.fraction, 2 * q.scale);
  double small = 0; /* $q$ as a plain number, unless it is negligible */
  if (q.scale == 0) small = q.fraction;
  else if (q.scale == -1) small = q.fraction / RADIX;
  return wide(1 + small * small, 0);
}

@ The weights are at most~1, so a sum that overflows will fit when divided
by~16. Rounding could still carry the mean just outside the range of the
ballots, and we bring it back; thus the mean of equal values is exactly that
value.

The heaviest ballot has weight exactly~1, so we never divide by zero. Why
not always use the sixteenths? Because dividing a very small ballot by~16
would lose its last bits. We keep both sums, and use the second only when
the first has failed.

@<Functions that average@>=
static int enrol_mean(Poll *p, const double weight[])
{
  @<Form the |sum|, its |sixteenth| and the |total| weight, and find the range of the ballots@>;
  double mean = magnitude(sum) <= DBL_MAX ? sum / total : sixteenth / total * 16;
  if (mean < low) mean = low;
  else if (mean > high) mean = high;
  p->mean[0] = mean;
  p->mean[1] = 0;
  VF_ballot_t ballot = {p->mean, sizeof(double)};
  enrol(p, p->n, ballot);
  return p->n;
}

@ We add in the order of the voters. Floating-point addition is not
associative, and this is what makes every voter that has the same ballots get
the same bits.

@<Form the |sum|, its |sixteenth| and the |total| weight, and find the range of the ballots@>=
double sum = 0, sixteenth = 0, total = 0;
double low = DBL_MAX, high = -DBL_MAX;
for (Set s = p->counting; s; s &= s - 1) {
  double x = real(p->ballot[first(s)].data), w = weight[first(s)];
  sum += w * x;
  sixteenth += w * (x / 16);
  total += w;
  if (x < low) low = x;
  if (x > high) high = x;
}

@*1 Three metrics. Most programs vote on a |double|, an |int| or an angle, and
need not write a metric of their own. Ours copy their arguments, because a
caller of |VF_vote| need not have aligned them. The difference of two |int|s is
taken in floating point, where it cannot overflow.
\label{stock-metrics}
@^metric@>

@<The other metrics@>=
double VF_distance_double(void *a, void *b)
{
  return magnitude(real(a) - real(b));
}

double VF_distance_int(void *a, void *b)
{
  int x, y;
  __builtin_memcpy(&x, a, sizeof x);
  __builtin_memcpy(&y, b, sizeof y);
  return magnitude((double)x - y);
}

@ An angle is reduced by long division in binary, in which every subtraction
is exact. An infinite angle stays infinite, and so is spoiled.

Thus 1000 loses 720 and becomes 280. Each angle is reduced before they are
subtracted, since the difference of two large angles might be rounded, or
overflow. The distance from 359 to~1 comes out as~2.
@^angles@>

@<The other metrics@>=
static double reduced(double angle)
{
  double x = magnitude(angle), step = 360;
  if (!(x <= DBL_MAX)) return x;
  while (step <= x / 2) step *= 2;
  while (x >= 360) {
    if (x >= step) x -= step;
    step /= 2;
  }
  return angle < 0 ? -x : x;
}

double VF_distance_degrees(void *a, void *b)
{
  double d = magnitude(reduced(reduced(real(a)) - reduced(real(b))));
  return d > 180 ? 360 - d : d;
}

@* The options of the build. Five macros change the library as it is
compiled; give them to \.{make} like this:
\listing
make OPTIONS="-DSTATIC -DZEROPERM" install
\endlisting
The headers, and so the
user's program, are the same for all.
\label{options}
\table{.18,.76}
Macro & Effect\cr \midrule
\.{STATIC} & The library uses no heap (\S34), and has the smaller limits below.\cr
\.{ZEROPERM} & The default broadcast is |VFB_IDENTITY| (\S40).\cr
\.{SERVERNET} & Voters report to an agent, and obey it (\secref{server}).\cr
\.{TIMESTATS} & Each round's duration is appended to a file (\secref{timestats}).\cr
\.{VFDEBUG} & Voters tell the log what they are doing.\cr
\endtable
\noindent Three of them merely set constants. The code that tests those is
compiled in every build, so it cannot fall out of repair.

@<The options of the build@>=
enum { @+DEFAULT_TIMEOUT = 5000000@+ }; /* five seconds, in microseconds */
#ifdef ZEROPERM
enum { @+DEFAULT_BROADCAST = VFB_IDENTITY@+ };
#else
enum { @+DEFAULT_BROADCAST = VFB_EAGER@+ };
#endif
#ifdef TIMESTATS
enum { @+TIMING = true@+ };
#else
enum { @+TIMING = false@+ };
#endif
#ifdef VFDEBUG
enum { @+DEBUGGING = true@+ };
#else
enum { @+DEBUGGING = false@+ };
#endif

@ A static build pays for its table whether or not it is used, so it has
limits of its own, which may be set in the same way. The original had one
limit for links and another for inputs; a voter needs one of each for every
member of the farm.
@^static build@>

@<The options of the build@>=
#ifndef VF_STATIC_MAX_INP_MSG
#define VF_STATIC_MAX_INP_MSG 64
#endif
#ifndef VF_STATIC_MAX_LINK_NB
#define VF_STATIC_MAX_LINK_NB 16
#endif
#ifndef VF_STATIC_MAX_VOTER_INPUTS
#define VF_STATIC_MAX_VOTER_INPUTS 20
#endif
#define LESSER(a, b) @[((a) < (b) ? (a) : (b))@]
#ifdef STATIC
enum {
  MAX_BALLOT = LESSER(VF_MAX_INPUT_MSG, VF_STATIC_MAX_INP_MSG),@/
  MAX_VOTERS = LESSER(VF_MAX_NTS,@| LESSER(VF_STATIC_MAX_LINK_NB, VF_STATIC_MAX_VOTER_INPUTS)),@/
  HAS_HEAP = false
};
#else
enum { @+MAX_BALLOT = VF_MAX_INPUT_MSG, MAX_VOTERS = VF_MAX_NTS, HAS_HEAP = true@+ };
#endif

@ A small board may have no use for agreement or repair, which are a third of a
voter's code and two fifths of its memory. Firmware that compiles the pure
voter's files with \.{-DLEAN} gets a {\it lean\/} voter, which refuses
|VF_voter_set_agreement|, |VF_voter_protect| and |VF_voter_input_token| with
|E_VF_WRONG_SETTING|. It has all the rules, keeps time, and takes back
newcomers; and it can sit in a farm with full voters that use none of those
three calls.
\label{lean}
@^lean voter@>

There is no second voter to keep in repair. The few tests that lead to those
parts begin with the constant |FULL_VOTER|, and so the compiler and the linker
can see that they are never reached. Nor are their records, which lie at the
end of the structure and are given no memory. The option is for the pure voter
only, since the farm's driver does not expect to be refused.

@<The options of the build@>=
#ifdef LEAN
enum { @+FULL_VOTER = false@+ };
#else
enum { @+FULL_VOTER = true@+ };
#endif

@ Five functions hide the difference between the two kinds of storage, so no
other file has to know which it has. A farm is {\it retired\/} when it closes,
and no longer counts toward the limit.
@^retired farm@>

@<Private functions of the farm@>=
int new_farm(VotingFarm_t **vf);
void retire_farm(VotingFarm_t *vf);
void free_farm(VotingFarm_t *vf);
uint8_t *new_spare(size_t size);
void free_spare(uint8_t *spare);

@ The two kinds of storage were shown in \S33 and \S34. A static build has no
room for spare buffers (\secref{pieces}), and so can protect only a state that
has a metric.

@(vf-storage.c@>=
#include <stdatomic.h>
#include <stdlib.h>
#include "vf-farm.h"
_Static_assert(FULL_VOTER, "LEAN is for the pure voter alone");
#ifdef STATIC
@<Initialize a farm from the static table@>@;
uint8_t *new_spare(__attribute__((unused)) size_t size) {@+return NULL;@+}
void free_spare(__attribute__((unused)) uint8_t *spare) {}
#else
@<Allocate a farm, with its array of links@>@;
uint8_t *new_spare(size_t size) {@+return malloc(size);@+}
void free_spare(uint8_t *spare) {@+free(spare);@+}
#endif

@*1 What a voter reports. A voter may have four audiences: the debugging
log, the file of statistics, the simulator's trace, and the agent. None of
them can change a vote by listening.

@<Private functions of the farm@>=
__attribute__((format(printf, 2, 3))) void log_debug(const VotingFarm_t *vf,@|
    const char *format, ...);
#define debug(...) @[(DEBUGGING ? log_debug(__VA_ARGS__) : (void)0)@]
void report_round(VotingFarm_t *vf, const VF_result_t *result, Voters suspects);
void report_differences(VotingFarm_t *vf);
void trace_ballot(const VotingFarm_t *vf, const uint8_t *frame, size_t length);

@ All that a voter says for people to read is written in this file. The agent,
which is a program, has the next.

@(vf-report.c@>=
#include <stdarg.h>
#include "vf-farm.h"
@<The function |log_debug|@>@;
@<The function |record_time|@>@;
@<Functions that put a result into words@>@;
@<The function |trace_ballot|@>@;
@<The function |report_round|@>@;
@<The function |report_differences|@>@;

@ The logs of all the nodes usually end up in one stream, so each line says
which farm, voter and round it is from. In an ordinary build the macro |debug|
makes no call, and its arguments are not evaluated; but the compiler still
checks them against the format.

@<The function |log_debug|@>=
void log_debug(const VotingFarm_t *vf, const char *format, ...)
{
  char text[200];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  LogError(EC_DEBUG, "VF_voter", "farm %d, voter %d, round %llu: %s",@|
           vf->vf_id, vf->this_voter, (unsigned long long)VF_voter_round(vf->voter), text);
}

@ With \.{-DTIMESTATS}, voter $k$ appends a line to the file \.{overhead.}$k$
for each round: the clock at the input, the clock at the vote, and the seconds
between. We use the readings that the voter was given. Under a seed, one more
look at the clock would give another thread a turn, and so change the run that
we are measuring. A file that cannot be written in one round is unlikely to be
better in the next; we go on trying, but say so only once.
\label{timestats}
@.cannot append to the file...@>

@<The function |record_time|@>=
static void record_time(VotingFarm_t *vf)
{
  char name[32];
  snprintf(name, sizeof name, "overhead.%d", vf->this_voter);
  Time took = vf->clock.now - vf->clock.began;
  unsigned ticks = vf->clock.ticks;
  FILE *file = fopen(name, "a");
  if (file) fprintf(file, "%u %u %f\n", ticks - (unsigned)took, ticks, (double)took / CLOCK_TICK);
  if ((file && fclose(file) == 0) || vf->liaison.statistics_lost) return;
  LogError(EC_ERROR, "VF_voter", "cannot append to the file %s", name);
  vf->liaison.statistics_lost = true;
}

@ The farm does not know what its ballots mean, but if the metric is one of
ours it can guess. Otherwise it shows the first eight bytes. The |value| must be
aligned and followed by zeros, as in a |Value|.

@<Functions that put a result into words@>=
enum { @+DESCRIPTION = 32@+ }; /* bytes of text for one value */
static void describe_value(const VF_rule_t *rule, const void *value, size_t size, char *text)
{
  const uint8_t *bytes = value;
  if (rule->distance == VF_distance_double || rule->distance == VF_distance_degrees)
    snprintf(text, DESCRIPTION, "%g", *(const double *)value);
  else if (rule->distance == VF_distance_int) snprintf(text, DESCRIPTION, "%d", *(const int *)value);
  else if (rule->distance == dstrcmp) snprintf(text, DESCRIPTION, "%.16s", (const char *)value);
  else
    for (size_t j = 0; j < size && j < 8; j++) snprintf(text + 2 * j, 3, "%02x", bytes[j]);
  for (char *p = strchr(text, ';'); p; p = strchr(p, ';'))
    *p = ','; /* a semicolon would split the label */
}

@ A chart writes on each arrow what the message held. The simulator sees only
bytes, so we tell it, just after the frame has gone. We describe the frame and
not the user's input; thus a lie shows on the very arrow that carried it.

@<The function |trace_ballot|@>=
void trace_ballot(const VotingFarm_t *vf, const uint8_t *frame, size_t length)
{
  if (VF_frame_code(frame) != VF_V_INP_MSG) return;
  Value ballot = {{0}, 0};
  char text[DESCRIPTION] = "abstains";
  set_value(&ballot, frame + VF_FRAME_HEADER, length - VF_FRAME_HEADER);
  if (ballot.size > 0) describe_value(&vf->rule, ballot.bytes, ballot.size, text);
  EPX_Trace("holds", "%s", text);
}

@ The culprits come out as in `\.{; voter 1 dissented; voters 2,4 absent}'.
There is room for all sixteen.

@<Functions that put a result into words@>=
static void describe_culprits(char *text, uint64_t set, const char *verb)
{
  if (!set) return;
  const char *joint = set & (set - 1) ? "; voters " : "; voter ";
  text += strlen(text);
  for (; set; set &= set - 1) {
    text += snprintf(text, 12, "%s%d", joint, lowest((Voters)set));
    joint = ",";
  }
  snprintf(text, 16, " %s", verb);
}

@ After each round we tell whichever audiences there are. We do not put the
result into words unless somebody will read them. The |suspects| are the
fellows that this round has made so.

@<The function |report_round|@>=
void report_round(VotingFarm_t *vf, const VF_result_t *result, Voters suspects)
{
  if (TIMING) record_time(vf);
  report_culprits(vf, result);
  if (!DEBUGGING && !EPX_Tracing()) return;
  char text[160] = "no vote";
  if (result->vote) describe_value(&vf->rule, result->vote, result->size, text);
  describe_culprits(text, result->dissented, "dissented");
  describe_culprits(text, result->spoiled, "spoiled");
  describe_culprits(text, result->absent, "absent");
  EPX_Trace("vote", "round %llu: %s", (unsigned long long)result->round, text);
  for (; suspects; suspects &= suspects - 1) debug(vf, "stops waiting for voter %d", lowest(suspects));
  debug(vf, "decides: %s", text);
}

@ A complaint names the fellow, its node, and what is different about it. The
texts are in the order of the codes from |VF_OTHER_VERSION| on. The pure voter
gives each difference only once, so we ask until it has no more.
@^complaint@>
@.voter ... has another...@>

@<The function |report_differences|@>=
void report_differences(VotingFarm_t *vf)
{
  static const char *const what[] = {NULL,@|
    "another version of the library", "another list of voters",@|
    "another voting rule", "another epsilon",@|
    "another period", "another setting of agreement",@|
    "another size or kind of protected state",@|
    "been restarted, and does not count until it rejoins"};
  int k, kind;
  while ((kind = VF_voter_complaint(vf->voter, &k)) != 0) {
    char text[100];
    snprintf(text, sizeof text, "voter %d, on node %d, has %s", k, vf->vf_node_stack[k], what[kind]);
    complain(vf, text);
  }
}

@*1 The voter and its server. The rest of the farm calls six functions, and
does not know whether there is a server behind them. The server and the
agent themselves belong to the machine (\secref{agent}).
\label{server}
@^server@>

@<Private functions of the farm@>=
void join_server(VotingFarm_t *vf);
Thread_t *spawn_voter(VotingFarm_t *vf, int @[@](*voter)(void *));
void set_phase(VotingFarm_t *vf, int phase);
bool heed_server(VotingFarm_t *vf);
void report_culprits(VotingFarm_t *vf, const VF_result_t *result);
void leave_server(VotingFarm_t *vf);

@ The link to the server is |NULL| if there is none. If it fails we must stop
watching it, for a failed link is always ready and would keep the voter's
thread awake. The |phase| is kept so that every report can carry it.
@^phase@>

@<The records of a farm@>=
typedef struct {
  LinkCB_t *link; /* to the server */
  bool lost; /* has it failed? */
  int phase; /* what the voter is doing, such as |VFP_VOTING| */
  Voters excluded; /* by the agent */
  bool statistics_lost; /* have we said that the file of statistics cannot be written? */
} Liaison;

@ Without \.{-DSERVERNET}, five of the six functions do nothing, and the other
makes a plain thread. So this is the only file in which that option is tested.

@(vf-server.c@>=
#include "vf-farm.h"
#ifdef SERVERNET
#include <server.h>
@<Functions that talk to the server@>@;
@<Ask the Server to set up a connection to an Agent@>@;
@<A message from the server module@>@;
#else
Thread_t *spawn_voter(VotingFarm_t *vf, int @[@](*voter)(void *)) {@+return EPX_ServiceThread(voter, vf);@+}
void join_server(VotingFarm_t *vf) {@+(void)vf;@+}
void set_phase(VotingFarm_t *vf, int phase) {@+(void)vf;@+(void)phase;@+}
bool heed_server(VotingFarm_t *vf) {@+(void)vf;@+return false;@+}
void report_culprits(VotingFarm_t *vf, const VF_result_t *result) {@+(void)vf;@+(void)result;@+}
void leave_server(VotingFarm_t *vf) {@+(void)vf;@+}
#endif

@ Everything is posted, and the result ignored. If the server or the agent
is slow, the link fills and reports are lost; a vote is never delayed.

@<Functions that talk to the server@>=
static void tell_server(const VotingFarm_t *vf, int code, uint64_t culprits)
{
  VF_result_t last;
  bool success = VF_voter_result(vf->voter, &last) == 0 && last.outcome == VF_SUCCESS;
  ServerMessage_t m = {code, 0, vf->vf_id, vf->N, vf->this_voter, vf->liaison.phase,@|
    VF_voter_round(vf->voter), success, culprits, vf->liaison.excluded};
  EPX_Post(vf->liaison.link, &m, sizeof m);
}

void set_phase(VotingFarm_t *vf, int phase)
{
  vf->liaison.phase = phase;
  Set_Phase(vf->liaison.link, phase);
}

@ The voter's thread is made through the server, so that the server knows of it
by the identifier that the user gave to |VF_add|. That is the only use of the
second stack of \S4.

@<Functions that talk to the server@>=
void leave_server(VotingFarm_t *vf)
{
  if (vf->liaison.link) BreakServer(vf->liaison.link);
  vf->liaison.link = NULL;
}

Thread_t *spawn_voter(VotingFarm_t *vf, int @[@](*voter)(void *))
{
  return RTC_CreateLThread(vf->liaison.link, vf->vf_ident_stack[vf->this_voter],@| EPX_SERVICE_TYPE,
                           NULL, 0, (RTC_ptr_t)voter, vf, sizeof(void *));
}

@ An excluded voter is absent from every result, so the results could never
show that it had recovered. For the agent's benefit we therefore vote again
with nobody excluded, and report the culprits of that.
@^exclusion@>

@<Functions that talk to the server@>=
void report_culprits(VotingFarm_t *vf, const VF_result_t *result)
{
  VF_result_t r = *result;
  if (vf->liaison.excluded) {
    VF_ballot_t ballots[MAX_VOTERS];
    uint8_t vote[MAX_BALLOT];
    for (int k = 0; k < vf->N; k++) VF_voter_ballot(vf->voter, k, &ballots[k]);
    VF_vote(&vf->rule, ballots, vf->N, vote, &r);
  }
  tell_server(vf, SRV_CULPRITS, r.dissented | r.spoiled | r.absent);
}

@* Using the farm. This chapter is a user's guide, made of small programs.
Each is tangled from these pages into \.{build/examples}, and the test suite
runs it and checks what we say about it. Tables of all the calls follow in
\secref{reference}.
\label{guide}

Every program begins in the same way, by putting all the nodes of its
machine into a farm. If |VF_open| has failed, the first |VF_add| will say so.

@(example.h@>=
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vf.h>
static inline void insist(int error)
{
  if (error >= 0) return;
  VF_perror();
  exit(1);
}

static inline VotingFarm_t *start_farm(int id, double @[@](*metric)(void *, void *))
{
  VotingFarm_t *vf = VF_open(id, metric);
  for (int node = 0; node < VF_nodes(); node++) insist(VF_add(vf, node, 1));
  insist(VF_run(vf));
  return vf;
}

@ The program that opened this book does without that header, for it has to
stand alone. It does not test |VF_open| or |VF_add|; if they have failed,
|VF_run| fails or warns.

@(example-first.c@>=
#include <stdio.h>
#include <vf.h>

int main(void)
{
  int me = VF_node();
  VotingFarm_t *vf = VF_open(1, VF_distance_double);
  for (int node = 0; node < VF_nodes(); node++) VF_add(vf, node, 1);

  double mine = me == 1 ? 41 : 42; /* node 1 is wrong */
  VF_result_t r;
  if (VF_run(vf) < 0 || VF_round(vf, &mine, sizeof mine, &r) < 0) {
    VF_perror();
    return 1;
  }
  if (r.outcome == VF_SUCCESS)
    printf("node %d had %g; the vote is %g\n", me, mine, *(const double *)r.vote);
  VF_free(vf);
  return r.outcome != VF_SUCCESS;
}

@*1 Choosing a rule, a tolerance and a timeout. Ask first whether correct
replicas give the same bits.
\label{choosing}
@^rule, choice of@>@^epsilon, choice of@>@^timeout, choice of@>
\table{.44,.2,.3}
If the replicas & use & and set \eps\ to\cr \midrule
run the same code on the same data & majority & 0\cr
are different programs, that round differently & majority & the largest honest difference\cr
read noisy sensors & mid-value & the largest honest difference\cr
read noisy sensors, and any answer is better than none & median & what should count as dissent\cr
choose among a few answers, and may err in many ways & plurality & 0\cr
must stop at the first sign of trouble & exact consensus & (unused)\cr
are trusted, and only noisy & an average & what should count as dissent\cr
\endtable
\noindent The two errors in choosing \eps\ are not alike. If it is too
small, correct replicas disagree, and votes fail although nothing is broken.
If it is too large, a faulty value can be the vote, though never one more
than \eps\ from a correct value. Remember that \eps\ bounds the difference
of {\it two\/} readings, which is twice the error of one. If you have a log,
\.{vfvote} (\secref{vfvote}) will try a rule and a tolerance on it.

For noisy inputs prefer the mid-value to the median. They give the same vote
while most ballots agree. But when one sensor of three has dropped out and
another reads 85 for 20, the median of the two that are left is a toss, and
it is reported as a success. The mid-value fails, and the program can go to a
safe state.

The timeout should be at least four times the greatest difference between
the times at which correct nodes give their inputs for one round. That
includes the first round, so allow for nodes that start late. A generous
timeout costs nothing until a node falls silent, and then it is paid once.

Suppose that three thermometers are each good to a quarter of a degree, and
that the nodes read them within 50 milliseconds of one another. Then \eps\
should be half a degree, and a timeout of a fifth of a second would do once
all are running. But if the nodes may start a second apart, the first round
needs four seconds. The timeout can be changed between rounds.

@ Here each node reads a thermometer that is good to a quarter of a degree,
and the one on node~0 sticks after the third reading. The mid-value follows the
true temperature regardless, and the result points out the culprit.

@(example-thermometers.c@>=
#include "example.h"
static double read_thermometer(int minute)
{
  double noise = (double)(EPX_Random() % 501) / 1000 - 0.25;
  return 20 + (VF_node() == 0 && minute > 3 ? 3 : minute) + noise;
}

int main(void)
{
  VotingFarm_t *vf = start_farm(1, VF_distance_double);
  insist(VF_send(vf, 3, VFO_Set_Algorithm(VFA_MID_VALUE), VFO_Set_Epsilon(0.5),@| VFO_Set_Timeout(2)));
  for (int minute = 1; minute <= 8; minute++) {
    double reading = read_thermometer(minute);
    VF_result_t r;
    insist(VF_round(vf, &reading, sizeof reading, &r));
    if (r.outcome == VF_SUCCESS && VF_node() == 0)
      printf("minute %d: %.2f%s\n", minute, *(const double *)r.vote,@|
          r.dissented & 1 ? " (mine is off)" : "");
  }
  VF_free(vf);
  return 0;
}

@*1 Writing a metric. A ballot may be any 512 bytes, if you can say how far
apart two of them are. The metric should be symmetric, should give zero for
equal ballots, and must depend on nothing but its arguments, which it must
not change. It is called with the farm locked, perhaps from the voter's
thread, so it must not call the farm.
\label{metrics}
@^metric@>

Above all it must be safe on {\it any\/} bytes, for a faulty node may send
anything. The farm helps: the two ballots have the same size, are aligned,
and are followed by zeros to the size of the largest input. But a pointer in
a ballot means nothing on another node, and an index must be checked before
it is used. To declare a ballot invalid, return NaN; it is then spoiled, and
cannot win.

This metric is for an aircraft's fix. Positions are compared in metres, and
a degree of heading is deemed as bad as ten metres. Taking the larger of the
two makes \eps\ a bound on each.

The larger of two distances is a good way to combine fields, but it has a
trap: |fmax| ignores an argument that is a NaN. A fix with no heading would
then be at distance zero from itself, and would count.

@s Fix int

@(example-navigation.c@>=
#include <math.h>
#include "example.h"
typedef struct {
  double east, north, heading;
} Fix;
static double fix_distance(void *a, void *b)
{
  Fix *p = a, *q = b;
  double apart = hypot(p->east - q->east, p->north - q->north);
  double turned = 10 * VF_distance_degrees(&p->heading, &q->heading);
  return isnan(apart + turned) ? NAN : fmax(apart, turned); /* |fmax| would hide a NaN */
}

@<The main program of the navigator@>@;

@ The first of these fixes has no heading, and is spoiled. The other two agree,
although their headings lie on opposite sides of north: they are 5 metres and
0.3 degrees apart, and \eps\ is~10. Two of three is a majority, so there is a
vote.

@<The main program of the navigator@>=
int main(void)
{
  Fix fixes[] = {{1000, 2000, NAN}, {1003, 2004, 359.8}, {1000, 2000, 0.1}};
  VotingFarm_t *vf = start_farm(1, fix_distance);
  VF_result_t r;
  insist(VF_control(vf, VFO_Set_Epsilon(10)));
  insist(VF_round(vf, &fixes[VF_node() % 3], sizeof(Fix), &r));
  const Fix *fix = r.vote;
  if (fix) printf("at (%g, %g), heading %g; spoiled %#x\n",@|
      fix->east, fix->north, fix->heading, (unsigned)r.spoiled);
  VF_free(vf);
  return !fix;
}

@*1 Reading the culprits. A fault that is masked and never noticed is still
there when the next one comes. So a program should look at the three sets
that name culprits, and tell somebody.
\label{culprits}
@^culprits@>

They are one voter's view. A fellow is {\it absent\/} if it abstained, or its
ballot did not come in time; the fault may be in the link, or in this node. It
{\it dissented\/} if its ballot is more than \eps\ from the vote. A node that
finds its own bit there should doubt itself, and carry on from the vote, not
from its own value. When a vote fails there are no culprits, but |VF_ballot|
still shows what each voter said.

In this program the vote does more than mask. Without the line that restores
|total|, one flipped bit would leave its node wrong in every later round,
and a second flip on another node would end the majority. With it, the farm
survives any number of flips, so long as each round has few enough.
@^state, restoring of@>

@(example-culprits.c@>=
#include "example.h"
int main(void)
{
  VotingFarm_t *vf = start_farm(1, VF_distance_int);
  int total = 0, wrong[VF_MAX_NTS] = {0}, absent[VF_MAX_NTS] = {0};
  for (int k = 1; k <= 100; k++) {
    VF_result_t r;
    total += k;
    EPX_FaultPoint("total", &total, sizeof total);
    insist(VF_round(vf, &total, sizeof total, &r));
    if (r.outcome == VF_SUCCESS) total = *(const int *)r.vote; /* the state is restored */
    for (int v = 0; v < VF_nodes(); v++)
      if (r.absent >> v & 1) absent[v]++;
      else if ((r.dissented | r.spoiled) >> v & 1) wrong[v]++;
  }
  for (int v = 0; v < VF_nodes() && VF_node() == 0; v++)
    printf("voter %d was wrong %d times, and absent %d\n", v, wrong[v], absent[v]);
  VF_free(vf);
  return total != 5050;
}

@*1 A control loop. A controller must act every so often, whatever has failed.
Give its farm a {\it period}, and begin each turn of the loop with |VF_next|,
which sleeps until a round is due. Two numbers have to be chosen.
\label{control-loop}
@^period, choice of@>@^patience, choice of@>@^control loop@>

\point The period is set by the plant; a tenth of its fastest time constant is
usual. But it must be at least four times a node's own work in one turn,
counting the time that the system may keep it waiting for a processor, and
sixteen times the delay of a frame. If the plant wants less, you need faster
nodes.

\point The {\it patience\/} is how long a voter waits for a fellow when more
than half already agree. It is the delay that a fault adds to one vote, so a
shorter one disturbs the plant less. But if it is less than the difference
between correct nodes' work, and an eighth of the period for their clocks, the
slowest will often be called absent. The default, half the period, is safe if
the period is. With 0 the first majority decides: the quickest vote, and no use
for finding culprits.

\smallskip\noindent The timeout now matters only at the start, as the time that
the farm waits for a node that is late. A patience may also be given to a farm
that has no period.

Our plant is a leaking tank, whose level follows the valve with a time constant
of 0.3~s. We take a period of 10~ms. The last node plays the tank, and the
others control it.

@s Belief int

@(example-tank.c@>=
#include <math.h>
#include "example.h"
enum { @+TURNS = 400@+ };
static const double PERIOD = 0.01;
static void take_latest(LinkCB_t *link, double *x)
{
  while (EPX_Take(link, x, sizeof *x) > 0) continue;
}

@<The controller's beliefs, and their metric@>@;
@<The function |control|@>@;
@<The function |actuate|@>@;
@<The function |be_the_tank|@>@;
int main(void)
{
  int tank = VF_nodes() - 1;
  if (tank < 1 || tank > VF_MAX_NTS) {
    fputs("tank: run me on 2 to 17 nodes\n", stderr);
    return 2;
  }
  if (VF_node() == tank) be_the_tank(tank);
  else control(tank, EPX_OpenLink(tank, 1, NULL));
  return 0;
}

@ Each controller has its own noisy sensor, and an integrator. Left to
themselves the integrators would drift apart, each summing its own noise, until
the three commands had nothing in common. So the nodes vote on what they {\it
believe}, and all carry on from the vote. With {\it agreement\/} they get the
very same bytes, and so give the same command. A node that has been away has an
old integral; it is outvoted once, and then has the right one.
@^integrator@>

@<The controller's beliefs, and their metric@>=
typedef struct {
  double level, integral;
} Belief;
static double belief_distance(void *a, void *b)
{
  const Belief *x = a, *y = b;
  return fabs(x->level - y->level) + fabs(x->integral - y->integral);
}

@ Each turn of a controller waits for its round, reads its sensor, votes, and
acts on the vote. When there is no round or no vote we give no command, and the
valve stays where it is; a plant for which that is not safe would need a
command of its own for the purpose.

@<The function |control|@>=
static void control(int controllers, LinkCB_t *tank)
{
  @<Start a farm of the |controllers|, with a period and with agreement@>;
  Belief mine = {0, 0};
  for (int64_t k = 0; k < TURNS;) {
    VF_result_t r;
    k = VF_next(vf);
    if (k < 0) continue;
    take_latest(tank, &mine.level);
    EPX_FaultPoint("sensor", &mine.level, sizeof mine.level);
    insist(VF_round(vf, &mine, sizeof mine, &r));
    if (!r.vote) continue;
    mine = *(const Belief *)r.vote;
    @<Advance the integrator, and send a command to the |tank|@>;
  }
  VF_free(vf);
}

@ The sensors are good to 0.02, so two of them may differ by 0.04, and we set
\eps\ a little above that. The settings go in one list, before the first
|VF_next|, since a period cannot be set later.

@<Start a farm of the |controllers|, with a period and with agreement@>=
VotingFarm_t *vf = VF_open(1, belief_distance);
for (int node = 0; node < controllers; node++) insist(VF_add(vf, node, 1));
insist(VF_run(vf));
insist(VF_send(vf, 4, VFO_Set_Period(PERIOD), VFO_Set_Agreement(YES),@|
    VFO_Set_Algorithm(VFA_MID_VALUE), VFO_Set_Epsilon(0.05)));

@ The number of the round is the time, and is the same on every node. We want a
level of~1 for two seconds, and then~2. This is a plain proportional-integral
controller, with gains of 3 and~10. The integral is kept between 0 and~4, so
that it does not wind up while the valve is at the end of its travel.

@<Advance the integrator, and send a command to the |tank|@>=
double error = (k <= TURNS / 2 ? 1 : 2) - mine.level;
mine.integral = fmin(fmax(mine.integral + 10 * error * PERIOD, 0), 4);
double command = 3 * error + mine.integral;
EPX_Post(tank, &command, sizeof command);

@ In the end one valve must move, so there is one last voter, which had better
be simple. It takes the median of the controllers' latest commands. That of a
dead controller grows old, and is outvoted like any other wrong one. The valve's
travel is from 0 to~5.
@^actuator@>

@<The function |actuate|@>=
static double actuate(int controllers, LinkCB_t *link[], double command[])
{
  static const VF_rule_t rule = {VFA_MEDIAN, 0, 1, VF_distance_double};
  VF_ballot_t ballots[VF_MAX_NTS];
  VF_result_t result;
  double valve = 0;
  for (int k = 0; k < controllers; k++) {
    take_latest(link[k], &command[k]);
    ballots[k].data = &command[k];
    ballots[k].size = sizeof command[k];
  }
  VF_vote(&rule, ballots, controllers, &valve, &result);
  return fmin(fmax(valve, 0), 5);
}

@ The tank knows nothing of the farm. It takes five steps in each period, and
prints its level once. \figref{tank} shows what it prints under
\listing
epxrun -n 4 --seed 1 --fault 'flip node=0 point=sensor at=900ms for=600ms' \
  --fault 'hang node=1 at=1900ms for=700ms' --fault 'crash node=2 at=3200ms' tank
\endlisting
\figure{tank}{Three controllers hold the level through three faults. One alone suffers from the first two.}

@<The function |be_the_tank|@>=
static void be_the_tank(int controllers)
{
  LinkCB_t *link[VF_MAX_NTS];
  double command[VF_MAX_NTS] = {0}, level = 0;
  for (int k = 0; k < controllers; k++) link[k] = EPX_OpenLink(k, 1, NULL);
  for (int step = 1; step <= 5 * TURNS; step++) {
    TimeWait(TimeNow() + (unsigned)(PERIOD / 5 * CLOCK_TICK));
    level += (actuate(controllers, link, command) - level) * PERIOD / 5 / 0.3;
    for (int k = 0; k < controllers; k++) {
      double reading = level + (double)(EPX_Random() % 41) / 1000 - 0.02;
      EPX_Post(link[k], &reading, sizeof reading);
    }
    if (step % 5 == 0) printf("%.4f\n", level);
  }
}

@*1 A farm that heals. The tank's controllers vote on all that they believe, in
every round. Most programs remember too much for that. Put what they remember
in one block of memory, with no pointers in it, and name it to |VF_protect|.
Then a node that has been restarted, or stopped, or damaged, comes out of
|VF_next| with the state that the others have. This program keeps a histogram
of a meter's readings, for as many rounds as its argument says, or for ever.
\label{healing}
@^repair@>@^restart@>

@s Histogram int

@(example-meter.c@>=
#include "example.h"
typedef struct {
  long readings, count[100];
} Histogram;
int main(int argc, char *argv[])
{
  static Histogram state;
  long rounds = argc > 1 ? strtol(argv[1], NULL, 10) : 0;
  VotingFarm_t *vf = start_farm(1, VF_distance_int);
  insist(VF_control(vf, VFO_Set_Period(0.01)));
  insist(VF_protect(vf, &state, sizeof state, NULL));
  for (int64_t k = 0; rounds == 0 || k < rounds;) {
    k = VF_next(vf);
    if (k < 0) VF_perror(); /* a controller would go to a safe state here */
    else @<Vote on the reading for round |k|, and count it@>@;
  }
  printf("node %d, in life %d, has %ld readings\n", VF_node(), EPX_Life(VF_node()), state.readings);
  VF_free(vf);
  return 0;
}

@ The state must change alike on every node, so it should depend only on
itself, on the round and on votes. Clear it whole to begin with, for padding is
compared too. If it cannot help differing a little, as an integrator of a
private sensor does, give |VF_protect| a metric.

@<Vote on the reading for round |k|, and count it@>=
{
  int reading = (int)(k * k % 100);
  VF_result_t r;
  insist(VF_round(vf, &reading, sizeof reading, &r));
  if (!r.vote) continue;
  state.count[*(const int *)r.vote % 100]++;
  state.readings++;
}

@ Here each node in turn is killed and started again. None of the three
processes that end was there at the beginning, yet each has all 400 readings.
\listing
epxrun -n 3 --seed 1 --fault 'restart node=0 at=1s for=200ms' \
  --fault 'restart node=1 at=2s for=200ms' --fault 'restart node=2 at=3s for=200ms' meter 400
\endlisting
\noindent In earnest, run it under `\.{epxrun --respawn}'; or across hosts,
have a service manager start `\.{epxrun --node}' again. A restarted node runs
the same |main|, but its first call on the farm, after the settings, must be
|VF_next|; so whatever is to be done only at the very start belongs under `|if
(k==1)|'.

\point {\it How large may the state be?\/} It is digested in every turn, which
counts toward the quarter of a period that a node may work, and a copy should
take no more than another quarter. On one host that allows about 100~KiB for
each millisecond of the period (\secref{measured}). Between hosts a copy moves
16~KiB in each round trip. With no period, the copy should take less than a
sixteenth of the timeout. A copy that is too slow gives |E_VF_NOT_FETCHED|.
@^size of a state@>

\point {\it Rounds with no vote may be undone.} If too few nodes are left to
agree, as when one of three is down and another stalls, those with a period go
back to the state that they had after their last vote (\secref{anchor}).
Whatever the program did to it in the failed rounds is lost. Until then a
survivor gets no error from |VF_next|; its rounds just fail.

\point {\it Use one such farm, for the life of the program.} A restarted node
finds the farm that it opens {\it first}, so a program that closes one and
opens another cannot tell it how far things have gone; keep the phase in the
state instead. And a farm keeps time, and serves its state, only while a thread
waits in its own |VF_next|. If you need several that have a period or a state,
give each a thread.

\point {\it To upgrade a program}, replace its file, and restart the nodes one
at a time. Wait each time until the others count the new life in |agreed|. The
state must keep its size and its layout, so leave some room in it.
@^upgrade@>

\point {\it To start afresh}, after |E_VF_STATE_LOST|, first save whatever a
survivor has that you want. Then stop every node, and only then start them. If
any is left running, it will remember the rest, and they will refuse to begin
again. Under \.{--respawn}, stop \.{epxrun} itself.
@^starting afresh@>@^rollback@>

\smallskip\noindent A result that is too large for a ballot, such as an image,
can be voted on by |VF_round_buffer|. It costs little more than its digest, and
a node that was wrong has its buffer overwritten with the right bytes. The
ballots of such a round are tokens of 40 bytes, and those are what an output
link, |VF_result| and |VF_ballot| give.

@*1 An output module. The vote can go straight to whoever acts on it,
without passing through the user module, which is the likeliest part of a
node to be wrong. Here the output module is a thread that drives a valve. It
tells a failure from a vote by its length, and ends when its link does.
@^output module@>

@(example-valve.c@>=
#include "example.h"
static int drive_valve(void *link)
{
  double opening;
  for (int n; (n = RecvLink(link, &opening, sizeof opening)) > 0;)
    if (n == sizeof opening) printf("node %d opens the valve to %g\n", VF_node(), opening);
    else printf("node %d leaves the valve alone\n", VF_node());
  return BreakLink(link);
}

@<The main program of the valve@>@;

@ In the second round every node has a different idea, and there is no vote.
The link is broken only after the farm has let go of it.

@<The main program of the valve@>=
int main(void)
{
  LinkCB_t *ends[2];
  if (LocalLink(ends) < 0) return 1;
  Thread_t *valve = CreateThread(NULL, 0, drive_valve, NULL, ends[1]);
  VotingFarm_t *vf = start_farm(1, VF_distance_double);
  insist(VF_control(vf, VFO_Set_Output(ends[0])));
  double wishes[] = {0.25, VF_node(), VF_node() == 2 ? 1 : 0.75};
  for (int k = 0; k < 3; k++) {
    VF_result_t r;
    insist(VF_round(vf, &wishes[k], sizeof(double), &r));
  }
  VF_free(vf);
  BreakLink(ends[0]);
  return WaitThread(valve, NULL);
}

@*1 Several farms. Each farm has its own number, members, metric and settings,
and its own count of rounds. One thread can keep several busy at once, if it
gives all the inputs before it waits for any vote; their timeouts then run side
by side. That is what the calls of 1997 are good for. (A farm with a period or
a protected state needs a thread to itself; see \secref{healing}.)
@^farms, several@>

Had we called |VF_round| on each farm in turn, a node that fell silent would
cost one timeout in the first and then another in the second, for farms do
not share their opinions of a fellow.

@(example-two_farms.c@>=
#include "example.h"
int main(void)
{
  VotingFarm_t *speeds = start_farm(1, VF_distance_double), *modes = start_farm(2, dstrcmp);
  double speed = 100 + VF_node();
  char *mode = VF_node() == 0 ? "descend" : "climb";
  insist(VF_send(speeds, 2, VFO_Set_Algorithm(VFA_MEDIAN),@|
      VFO_Set_Input_Message(&speed, sizeof speed)));
  insist(VF_control(modes, VFO_Set_Input_Message(mode, strlen(mode) + 1)));
  VF_msg_t *s = VF_get(speeds), *m = VF_get(modes);
  bool voted = s->code == VF_DONE && s->msglen == VF_SUCCESS &&@|
      m->code == VF_DONE && m->msglen == VF_SUCCESS;
  if (voted) printf("%s at %g\n", (char *)m->msg, *(double *)s->msg);
  VF_free(speeds);
  VF_free(modes);
  return !voted;
}

@*1 A farm in an event loop. This program is ready for service. Given a machine
file, a directory of keys and a number, it joins the other hosts by itself
(\secref{join}); under \.{epxrun} it needs no arguments. It never waits in the
library, but in a |poll| of its own, where a real server would have its sockets
too (\secref{descriptor}).
@^event loop@>

@s pollfd int

@(example-service.c@>=
#include <poll.h>
#include "example.h"
int main(int argc, char *argv[])
{
  if (argc == 4 && EPX_Join(argv[1], argv[2], (int)strtol(argv[3], NULL, 10)) < 0) return 1;
  VotingFarm_t *vf = start_farm(1, VF_distance_int);
  struct pollfd events[] = {{VF_fd(vf), POLLIN, 0}};
  insist(events[0].fd);
  for (int k = 1; k <= 3; k++) {
    int square = VF_node() == k ? -1 : k * k; /* two nodes go wrong, each in its turn */
    insist(VF_send(vf, 2, VFO_Reset(), VFO_Set_Input_Message(&square, sizeof square)));
    while (poll(events, 1, -1) < 1) continue;
    const VF_msg_t *m = VF_get(vf);
    if (m->code == VF_DONE && m->msg) printf("node %d: the square of %d is %d\n", VF_node(), k, *(int *)m->msg);
  }
  VF_free(vf);
  return 0;
}

@*1 The rules alone. A controller with three sensors on one board needs a
vote, but no farm. After `\.{make tangle}', copy \.{vf-rules.c} and
\.{vf\_rules.h} from \.{build/src} into its sources. They compile
with \.{-ffreestanding}, keep no state, and may be called from an interrupt.
\secref{measured} gives their size.
@^firmware@>

A sensor that did not answer is a ballot whose |data| is |NULL|.

@(example-firmware.c@>=
#include <stdio.h>
#include <vf_rules.h>
static int pressure(const int reading[3], const int valid[3], int fallback)
{
  static const VF_rule_t rule = {VFA_MEDIAN, 8, 1, VF_distance_int};
  VF_ballot_t ballots[3];
  VF_result_t result;
  int vote;
  for (int k = 0; k < 3; k++) {
    ballots[k].data = valid[k] ? &reading[k] : NULL;
    ballots[k].size = sizeof(int);
  }
  if (VF_vote(&rule, ballots, 3, &vote, &result) < 0) return fallback;
  return result.outcome == VF_SUCCESS ? vote : fallback;
}

int main(void)
{
  const int reading[] = {4095, 1013, 1009}, all[] = {1, 1, 1}, one[] = {1, 0, 0};
  printf("%d %d\n", pressure(reading, all, -1), pressure(reading, one, -1));
  return 0;
}

@*1 A voter on a network of your own. Between the rules alone and the whole
farm lies the pure voter (\secref{alone}). To use it, link the library as
usual; or, where there is no system, compile \.{vf-pure-*.c} and \.{vf-rules.c}
with their headers and the rest of your firmware. This program is a driver in
miniature. Three voters live in one process, each link holds one frame, and the
clock is a counter.
\label{bare}
@^firmware@>@^driver@>

@s Wire int

@(example-bare.c@>=
#include <stdio.h>
#include <stdlib.h>
#include <vf_voter.h>
enum { @+N = 3, TIMEOUT = 64@+ };
typedef struct {
  size_t length; /* 0 if the link is empty */
  unsigned char frame[VF_MAX_FRAME];
} Wire;
@<The function |move_frames|@>@;
@<The function |attend|@>@;
@<The main program of the bare driver@>@;

@ Step~2 of a driver (\secref{alone}) moves frames. We make one only when its
link has room, and take one only from a fellow that is audible; a frame that is
not wanted yet stays in its wire, which is all the buffering that the voter
needs.

@<The function |move_frames|@>=
static int move_frames(VF_voter_t *v, int me, Wire wire[N][N], uint64_t now)
{
  int moved = 0;
  for (int k = 0; k < N; k++) {
    Wire *out = &wire[me][k], *in = &wire[k][me];
    if (VF_voter_recipients(v) >> k & 1 && !out->length) {
      out->length = VF_voter_frame(v, k, out->frame);
      VF_voter_sent(v, k);
      moved++;
    }
    if (VF_voter_audible(v) >> k & 1 && in->length) {
      VF_voter_receive(v, now, k, in->frame, in->length);
      in->length = 0;
      moved++;
    }
  }
  return moved;
}

@ Step~3 gives ticks until the voter has nothing more to do, and moves the
frames before each. The input of round~$r$ is $10r$, except that voter~0 gets
the second wrong.

@<The function |attend|@>=
static void attend(VF_voter_t *v, int me, Wire wire[N][N], uint64_t now)
{
  int round = (int)VF_voter_round(v) + 1;
  int input = me == 0 && round == 2 ? -1 : 10 * round;
  if (!VF_voter_is_open(v) && round <= 4) VF_voter_input(v, now, &input, sizeof input);
  for (int deed = VF_AGAIN; deed != VF_WAIT;) {
    VF_result_t r;
    while (move_frames(v, me, wire, now)) continue;
    deed = VF_voter_tick(v, now);
    if (deed == VF_DECIDED && me == 2 && VF_voter_result(v, &r) == 0 && r.vote)
      printf("round %d: %d; dissented %d, absent %d\n",@|
          (int)r.round, *(const int *)r.vote, (int)r.dissented, (int)r.absent);
  }
}

@ The main program attends to every voter at every tick of its counter, and so
needs neither the alarm nor step~4. Voter~0 stops after its second round, and
the other two must find that out by waiting.

@<The main program of the bare driver@>=
int main(void)
{
  static Wire wire[N][N];
  VF_voter_t *voter[N];
  for (int k = 0; k < N; k++) {
    voter[k] = malloc(VF_voter_size());
    if (VF_voter_init(voter[k], VF_voter_size(), 1, N, k, VF_distance_int) < 0) exit(1);
    VF_voter_set_timeout(voter[k], TIMEOUT);
  }
  for (uint64_t now = 0; now < 4 * (uint64_t)TIMEOUT; now++)
    for (int k = 0; k < N; k++)
      if (k > 0 || VF_voter_round(voter[0]) < 2 || VF_voter_is_open(voter[0])) attend(voter[k], k, wire, now);
  for (int k = 0; k < N; k++) free(voter[k]);
  return 0;
}

@*1 Three boards and no system. Now the same four steps on bare metal. `\.{make
firmware}' builds one image for a Cortex-M7, and starts it on three boards that
{\mc QEMU} emulates, of the kind that Arm calls {\mc MPS2}. Every two are
joined by a serial line (\figref{boards}). There is no operating system, no
heap and no \CEE/ library; all that runs, apart from a lean voter
(\secref{lean}) and the rules, is in the next few pages.
\figure{boards}{Each board has a console on port~0, and a line to each fellow.}
\label{boards}
@^firmware@>@^Cortex-M@>@^QEMU@>@^serial line@>

Ten times a second the boards compute a number and vote on it. The script
\.{tests/boards.t} makes board~1 go wrong, then kills its emulator, and at last
starts it again. Meanwhile the console of board~0 says things like these:
\listing
round 3: the vote is 27
round 4: the vote is 81; board 1 dissents
round 8: the vote is 6561; board 1 is absent
\endlisting
The program knows of its hardware only what this header says. None of the calls
waits, but the last.

@s __asm__ sizeof
@s Line int
@s Board int
@s Uart int
@s Ticker int
@s Ring int
@s Handler int
@s Division int

@(board.h@>=
#ifndef BOARD_H
#define BOARD_H
#include <stdbool.h>
#include <vf_voter.h>
enum { @+BOARDS = 3, CONSOLE = 0, PORTS = BOARDS, NO_BYTE = -1@+ };
void board_start(void);
int board_number(void); /* from 0 */
uint32_t board_ticks(void); /* milliseconds, modulo $2^{32}$ */
bool port_put(int port, uint8_t octet); /* false if the port is busy */
int port_get(int port); /* a byte, or |NO_BYTE| */
void board_sleep(void); /* until a port or the clock has news */
@<The interface of a line@>@;
@<What the start-up code refers to@>@;
#endif

@ A |Board| is all that the program remembers. Its times are in milliseconds.
The timeout is generous because an emulator on a busy machine may stand still
for a good part of a second; real boards could do with a tenth of it.

@(board-main.c@>=
#include "board.h"
enum { @+FARM = 1, TIMEOUT = 3000, REST = 100@+ };
typedef struct {
  _Alignas(max_align_t) uint8_t room[VF_LEAN_ROOM(BOARDS, BALLOT)]; /* for the voter */
  Line line[BOARDS - 1]; /* to the fellows, in order */
  uint64_t now;
  uint64_t next_call; /* when we shall want another round, or |VF_NEVER| while we have one */
  bool wrong; /* have we been told to miscalculate? */
} Board;
@<Functions that write on the console@>@;
@<The work of a board@>@;
@<The function |serve_lines|@>@;
@<The function |drive_voter|@>@;
@<The main program of a board@>@;

@ A board that is strapped with a number that is not in the farm stops here,
and its fellows find it absent.

@<The main program of a board@>=
int main(void)
{
  static Board b;
  VF_voter_t *v = (VF_voter_t *)b.room;
  board_start();
  if (VF_voter_init(v, sizeof b.room, FARM, BOARDS, board_number(), VF_distance_int) < 0) return 1;
  VF_voter_set_timeout(v, TIMEOUT);
  for (int k = 0; k < BOARDS - 1; k++) b.line[k].port = CONSOLE + 1 + k;
  while (true)
    if (drive_voter(&b, v) == VF_WAIT) board_sleep();
}

@ Here are steps 1 to~3 of \secref{alone}. The clock wakes us every
millisecond, and so we need not ask for the alarm. We let the voter choose our
rounds (\secref{ticket}); a board that has been reset, or held up, then skips
to where the others are.

@<The function |drive_voter|@>=
static int drive_voter(Board *b, VF_voter_t *v)
{
  b->now += board_ticks() - (uint32_t)b->now; /* right even when the ticks wrap */
  if (port_get(CONSOLE) == '!') b->wrong = true;
  if (b->now >= b->next_call && VF_voter_call(v, b->now) == 0) b->next_call = VF_NEVER;
  while (serve_lines(b, v)) continue;
  int deed = VF_voter_tick(v, b->now);
  if (deed == VF_DUE) cast_ballot(b, v);
  if (deed == VF_DECIDED) {
    announce(v);
    b->next_call = b->now + REST;
  }
  return deed;
}

@ Step~2 is much as it was in \secref{bare}. The bytes of a fellow that is not
audible wait in their port. Nothing on a serial line tells us that its other
end has died, so we never call |VF_voter_lost|; the voter finds out by waiting,
once.

@<The function |serve_lines|@>=
static bool serve_lines(Board *b, VF_voter_t *v)
{
  bool moved = false;
  for (int k = 0; k < BOARDS - 1; k++) {
    Line *line = &b->line[k];
    int fellow = k < board_number() ? k : k + 1;
    if (line_flush(line) && VF_voter_recipients(v) >> fellow & 1) @<Start a frame on its way to the |fellow|@>@;
    size_t length = VF_voter_audible(v) >> fellow & 1 ? line_receive(line) : 0;
    if (length == 0) continue;
    VF_voter_receive(v, b->now, fellow, line->in, length);
    moved = true;
  }
  return moved;
}

@ The line takes a whole frame into its own buffer, and so to the voter it has
been sent, although its bytes will be some milliseconds in going. We come here
only when the one before has gone.

@<Start a frame on its way to the |fellow|@>=
{
  uint8_t frame[FRAME];
  line_send(line, frame, VF_voter_frame(v, fellow, frame));
  VF_voter_sent(v, fellow);
  moved = true;
}

@ The work of round~$k$ is to find $3^k$ modulo 65521, which is the greatest
prime whose square fits in a word. It depends on nothing but~$k$, so there is
no state to repair. A `\.!' on the console makes the board get one bit wrong
from then on. If the voter has no round to give us, we rest and call again.

@<The work of a board@>=
enum { @+PRIME = 65521@+ };
static int power_of_three(uint64_t k)
{
  uint32_t power = 1;
  for (uint32_t square = 3; k > 0; k /= 2) {
    if (k % 2 == 1) power = power * square % PRIME;
    square = square * square % PRIME;
  }
  return (int)power;
}

static void cast_ballot(Board *b, VF_voter_t *v)
{
  int64_t round = VF_voter_due(v);
  int answer = power_of_three((uint64_t)round) ^ b->wrong;
  if (round < 0 || VF_voter_input(v, b->now, &answer, sizeof answer) < 0) b->next_call = b->now + REST;
}

@ When a round has been decided we print the vote and the culprits; here a real
controller would move its valve. We cut the numbers down to 32 bits first, to
spare the processor a long division.

@<The work of a board@>=
static void announce(const VF_voter_t *v)
{
  VF_result_t r;
  if (VF_voter_result(v, &r) < 0) return;
  say_number("round ", (uint32_t)r.round);
  if (r.vote) say_number(": the vote is ", *(const uint32_t *)r.vote);
  else say(": no vote");
  for (uint32_t k = 0; k < BOARDS; k++) {
    if ((uint32_t)r.agreed >> k & 1) continue;
    bool absent = (uint32_t)r.absent >> k & 1;
    if (!absent && !r.vote) continue; /* nobody dissents from a failure */
    say_number("; board ", k);
    say(absent ? " is absent" : " dissents");
  }
  say("\n");
}

@ The console is the one port that we wait for. At 115,200 baud a line takes
about four milliseconds.

@<Functions that write on the console@>=
static void say(const char *text)
{
  while (*text)
    if (port_put(CONSOLE, (uint8_t)*text)) text++;
}

static void say_number(const char *preface, uint32_t n)
{
  char digits[sizeof "4294967295"] = "";
  char *first = &digits[sizeof digits - 1];
  do {
    *--first = (char)('0' + n % 10);
    n /= 10;
  } while (n > 0);
  say(preface);
  say(first);
}

@*1 Frames on a serial line. A voter wants whole frames, and a line has only
bytes; of which some are lost, and some are noise from a board that is being
switched on. It would not do to send a length and then the frame, since one
lost byte would put the receiver out of step for ever. So we reserve one byte,
the {\it fence}, to stand between frames and nowhere else. Whatever has gone
before, the receiver is in step again at the next fence.
\label{serial}
@^fence@>@^serial line@>

A fence within a frame is sent as an {\it escape\/} and then its own
complement, and so is an escape. That can double the length, at worst. We add
no checksum, for the voter has one (\secref{frames}), and drops whatever
rubbish we may bring it.

@<The interface of a line@>=
enum { @+BALLOT = 64, FRAME = VF_FRAME_HEADER + BALLOT + 16@+ }; /* the most bytes in each */
typedef struct {
  int port;
  size_t sent, length; /* how many bytes of |out| have gone, and how many there are */
  size_t got; /* how many of |in| have come; more than |FRAME| if there were too many */
  bool escaped; /* was the last of them an escape? */
  uint8_t in[FRAME], out[2 * FRAME + 2];
} Line;
bool line_flush(Line *line); /* sends what it can; true if that was all */
void line_send(Line *line, const uint8_t *frame, size_t length); /* only after a true flush */
size_t line_receive(Line *line); /* the length of a frame that is now in |in|, or 0 */

@ A frame is encoded all at once, into the line's buffer. Its bytes then go
out, and others come in, as fast as the port allows.

@(board-line.c@>=
#include "board.h"
@<The function |line_send|@>@;
@<Functions that move the bytes of a line@>@;

@ A frame has a fence before it as well as after. Otherwise noise on an idle
line would be taken for the beginning of the next frame, and spoil it. The two
special bytes are neither small nor ASCII, and so are rare in headers and in
text.

@<The function |line_send|@>=
enum { @+FENCE = 0xa5, ESCAPE = 0xa6@+ };
void line_send(Line *line, const uint8_t *frame, size_t length)
{
  uint8_t *out = line->out;
  *out++ = FENCE;
  for (size_t k = 0; k < length; k++) {
    bool special = frame[k] == FENCE || frame[k] == ESCAPE;
    if (special) *out++ = ESCAPE;
    *out++ = special ? (uint8_t)~frame[k] : frame[k];
  }
  *out++ = FENCE;
  line->sent = 0;
  line->length = (size_t)(out - line->out);
}

@ Neither direction waits, so a line that is stuck holds up no other. To the
voter it is a link that is full.

@<Functions that move the bytes of a line@>=
bool line_flush(Line *line)
{
  while (line->sent < line->length && port_put(line->port, line->out[line->sent])) line->sent++;
  return line->sent == line->length;
}

size_t line_receive(Line *line)
{
  for (int octet; (octet = port_get(line->port)) != NO_BYTE;) {
    if (octet == FENCE) @<Begin a new frame; |return| the length of the old one, if it could be a frame@>@;
    else if (octet != ESCAPE) @<Add the |octet| to the frame, if there is room@>@;
    line->escaped = octet == ESCAPE;
  }
  return 0;
}

@ Between the two fences that part one frame from the next there is an empty
one, which we pass over.

@<Begin a new frame; |return| the length of the old one, if it could be a frame@>=
{
  size_t length = line->got;
  line->got = 0;
  line->escaped = false;
  if (length > 0 && length <= FRAME) return length;
}

@ The count stops at one too many, so that no amount of noise can make it wrap.

@<Add the |octet| to the frame, if there is room@>=
{
  if (line->got < FRAME) line->in[line->got] = (uint8_t)(line->escaped ? ~octet : octet);
  if (line->got <= FRAME) line->got++;
}

@*1 The hardware. This file is the one that belongs to the {\mc MPS2}. Its
devices are declared as variables, and the linker is told where they are
(\secref{layout}). All three boards run the same image, and learn their numbers
from a word that stands for a row of jumpers.
@^UART@>

@(board-mps2.c@>=
#include "board.h"
enum { @+HERTZ = 25000000, BAUD = 115200@+ };
@<The registers of the devices@>@;
@<What the interrupts share with the program@>@;
@<The function |board_start|@>@;
@<The interrupt handlers@>@;
@<Functions that use a port@>@;
int board_number(void) {@+return (int)jumpers;@+}
uint32_t board_ticks(void) {@+return news.ticks;@+}

@ A port is a {\mc UART} that holds one byte in each direction. The ticker,
which Arm calls SysTick, is the same in every Cortex-M.

@<The registers of the devices@>=
typedef struct {
  uint32_t data, state, control;
  uint32_t pending; /* interrupts; writing a 1 clears one */
  uint32_t divisor; /* cycles to a bit */
  uint32_t unused[1019]; /* the next port is 4 KiB further on */
} Uart;
enum { @+SENDING = 1, RECEIVED = 2@+ }; /* bits of the |state|, and of |pending| */
enum { @+BOTH_WAYS = 3, BOTH_INTERRUPTS = 12@+ }; /* bits of the |control| */
typedef struct {
  uint32_t control, reload, count;
} Ticker;
enum { @+COUNT_CYCLES_AND_INTERRUPT = 7@+ }; /* three bits of the ticker's |control| */
extern volatile Uart uart[PORTS];
extern volatile Ticker ticker;
extern volatile uint32_t interrupts_enabled, jumpers;

@ Each port is given its speed, and may interrupt for a byte in either
direction. The ticker counts down from |reload| to zero inclusive, which is why
a millisecond is one cycle more than that number.

@<The function |board_start|@>=
void board_start(void)
{
  for (int port = 0; port < PORTS; port++) {
    uart[port].divisor = HERTZ / BAUD;
    uart[port].control = BOTH_WAYS | BOTH_INTERRUPTS;
  }
  interrupts_enabled = (1u << PORT_INTERRUPTS) - 1;
  ticker.reload = HERTZ / 1000 - 1;
  ticker.count = 0;
  ticker.control = COUNT_CYCLES_AND_INTERRUPT;
}

@ A byte must be taken before the next one comes, which is sooner than a vote
can be counted; so an interrupt puts it in a {\it ring}. Each field has a
single writer, and so there is no lock. The indices wrap by themselves, and 255
bytes are enough for the longest frame, or for six of this program's.

@<What the interrupts share with the program@>=
typedef struct {
  uint8_t slot[UINT8_MAX + 1];
  uint8_t head, tail; /* where the interrupt will put the next, and where the program will get it */
} Ring;
static volatile struct {
  uint32_t ticks;
  Ring ring[PORTS];
} news;

@ One handler serves all the ports. It clears the interrupt before it looks for
a byte, so that one which comes in between raises another. If a ring is full
the byte is lost, and with it a frame, which a link is allowed to do. The
interrupt for a byte that has been sent serves only to wake us.

@<The interrupt handlers@>=
void on_tick(void) {@+news.ticks++;@+}

void on_port(void)
{
  for (int port = 0; port < PORTS; port++) {
    volatile Ring *ring = &news.ring[port];
    uart[port].pending = SENDING | RECEIVED;
    if (!(uart[port].state & RECEIVED)) continue;
    ring->slot[ring->head] = (uint8_t)uart[port].data;
    if ((uint8_t)(ring->head + 1) != ring->tail) ring->head++;
  }
}

@ News that comes just before we fall asleep does not wake us. We let it wait
for the next tick, which costs a millisecond and saves masking the interrupts.

@<Functions that use a port@>=
bool port_put(int port, uint8_t octet)
{
  if (uart[port].state & SENDING) return false;
  uart[port].data = octet;
  return true;
}

int port_get(int port)
{
  volatile Ring *ring = &news.ring[port];
  if (ring->tail == ring->head) return NO_BYTE;
  uint8_t octet = ring->slot[ring->tail];
  ring->tail++;
  return octet;
}

void board_sleep(void) {@+__asm__("wfi");@+}

@ The first six interrupts of the board are those of our three ports.

@<What the start-up code refers to@>=
enum { @+PORT_INTERRUPTS = 2 * PORTS@+ };
void on_reset(void);
void on_tick(void);
void on_port(void);
int main(void);

@ A Cortex-M begins by reading the table at address~0, which gives it a stack
and a function for each exception. So no assembly language is needed to start
it. Any fault stops the board, for silence is the failure that a farm masks
best. The faults that have no entry here are disabled, and come as a hard
fault.
@^vector table@>

@s Vectors int

@(board-start.c@>=
#include "board.h"
typedef void @[@](*Handler)(void);
typedef struct {
  void *stack;
  Handler reset, unmaskable, hard_fault, unused[11], tick, port[PORT_INTERRUPTS];
} Vectors;
extern uint32_t stack_top[], data_image[], data_start[], data_end[], zeros_end[];
extern volatile uint32_t coprocessors;
static void halt(void)
{
  while (true) board_sleep();
}

__attribute__((section(".vectors"), used)) static const Vectors vectors = {@|
  stack_top, on_reset, halt, halt, {NULL}, on_tick, {on_port, on_port, on_port, on_port, on_port, on_port}};
@<The function |on_reset|@>@;

@ \CEE/ expects its variables to have their first values. The rules also want
the floating-point unit, which is switched off at a reset; the barriers see to
it that the next instruction finds it on.

@<The function |on_reset|@>=
enum { @+FLOATING_POINT = 0xf << 20@+ };
void on_reset(void)
{
  const uint32_t *image = data_image;
  for (uint32_t *word = data_start; word != data_end; word++) *word = *image++;
  for (uint32_t *word = data_end; word != zeros_end; word++) *word = 0;
  coprocessors |= FLOATING_POINT;
  __asm__("dsb; isb" @=::: "memory"@>);
  main();
  halt();
}

@ The linker's script describes a far smaller chip than the emulator has, so
that an image which outgrew it would not link. The stack lies at the bottom of
the memory and grows down, away from the variables; if it overflows, it cannot
damage a ballot. It has room for the deepest vote (\secref{measured}), and a
third as much again for its callers and an interrupt.
\label{layout}
@^linker script@>

@(board.ld@>=
@=MEMORY {@>@/
@=  flash (rx) : ORIGIN = 0x00000000, LENGTH = 32K@>@/
@=  ram (rw)   : ORIGIN = 0x20000000, LENGTH = 8K@>@/
@=}@>@/
@=ENTRY(on_reset)@>@/
@=SECTIONS {@>@/
@=  .text : { KEEP(*(.vectors)) *(.text* .rodata*) . = ALIGN(4); } >flash@>@/
@=  .stack (NOLOAD) : { . += 4K; stack_top = .; } >ram@>@/
@=  .data : { data_start = .; *(.data*) . = ALIGN(4); data_end = .; } >ram AT>flash@>@/
@=  .bss : { *(.bss*) . = ALIGN(4); zeros_end = .; } >ram@>@/
@=  /DISCARD/ : { *(.ARM.exidx*) }@>@/
@=}@>@/
@=data_image = LOADADDR(.data);@>@/
@<The addresses of the devices@>

@ The first three of these are the same on every Cortex-M. The jumpers are a
word of memory beyond our own, which the emulator is told to fill.

@<The addresses of the devices@>=
@=ticker             = 0xe000e010;@>@/
@=interrupts_enabled = 0xe000e100;@>@/
@=coprocessors       = 0xe000ed88;@>@/
@=uart               = 0x40004000;@>@/
@=jumpers            = 0x20010000;@>

@ Even with no library, a compiler counts on a few functions. A toolchain for
boards has them, and then this file can be left out; but a plain \.{clang} does
not. Ours are short rather than fast.

@(board-support.c@>=
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
void *memcpy(void *restrict to, const void *restrict from, size_t size);
void *memset(void *to, int octet, size_t size);
int memcmp(const void *a, const void *b, size_t size);
void *memcpy(void *restrict to, const void *restrict from, size_t size)
{
  for (size_t k = 0; k < size; k++) ((uint8_t *)to)[k] = ((const uint8_t *)from)[k];
  return to;
}

void *memset(void *to, int octet, size_t size)
{
  for (size_t k = 0; k < size; k++) ((uint8_t *)to)[k] = (uint8_t)octet;
  return to;
}

@<The function |memcmp|@>@;
@<Long division@>@;

@ The rules use this one to find twins (\S54), and so it is called in every
vote. The bytes are compared as unsigned, as the standard requires.

@<The function |memcmp|@>=
int memcmp(const void *a, const void *b, size_t size)
{
  const uint8_t *x = a, *y = b;
  for (size_t k = 0; k < size; k++)
    if (x[k] != y[k]) return x[k] - y[k];
  return 0;
}

@ A voter divides a time by its period, and the processor cannot divide 64
bits. Arm's convention gives the helper a name, and wants quotient and
remainder back in four registers, which is how a vector is returned and a
structure is not. The dividend is shifted out at the top of |quotient| as the
answer is shifted in at the bottom. No period is so long that the remainder
could overflow.

@<Long division@>=
typedef uint64_t Division @[__attribute__((vector_size(16)))@];
Division divide(uint64_t dividend, uint64_t divisor) @[@t\ @>__asm__("__aeabi_uldivmod")@];
Division divide(uint64_t dividend, uint64_t divisor)
{
  uint64_t quotient = dividend, remainder = 0;
  for (int k = 0; k < 64; k++) {
    remainder = 2 * remainder + (quotient >> 63);
    quotient *= 2;
    if (remainder < divisor) continue;
    remainder -= divisor;
    quotient++;
  }
  Division both = {quotient, remainder};
  return both;
}

@ A compiler that is saving space calls for signed division even to halve an
offset (\secref{pulse}).

@<Long division@>=
Division divide_signed(int64_t dividend, int64_t divisor) @[@t\ @>__asm__("__aeabi_ldivmod")@];
static uint64_t negate_if(bool negative, uint64_t x) {@+return negative ? -x : x;@+}
Division divide_signed(int64_t dividend, int64_t divisor)
{
  Division both = divide(negate_if(dividend < 0, (uint64_t)dividend),@| negate_if(divisor < 0, (uint64_t)divisor));
  both[0] = negate_if((dividend < 0) != (divisor < 0), both[0]);
  both[1] = negate_if(dividend < 0, both[1]);
  return both;
}

@*1 Porting to a real board. You need about 20~KiB of flash, 8~KiB of memory, a
timer, and a serial port for each fellow. We have run the image only under the
emulator, which is not fussy about baud rates, clocks or pins.
\label{porting}
@^porting@>

\step{1.} Run `\.{make tangle}'. From \.{build/src} take \.{vf-pure-*.c},
\.{vf-rules.c}, \.{board-main.c} and \.{board-line.c}, and the headers
\.{vf-pure.h}, \.{vf-base.h}, \.{vf\_voter.h}, \.{vf\_rules.h} and \.{board.h}.

\step{2.} Write the six functions at the head of \.{board.h} for your chip,
with \.{board-mps2.c} as a pattern. Use its maker's start-up code, linker
script and library; or adapt ours, in which the addresses and the ports'
interrupts will differ. Allow 4~KiB of stack.

\step{3.} Compile for size, and let the linker drop what is not called. Without
a floating-point unit for |double|s, the compiler's library adds a few KiB.
Give the options below, whose two numbers must be |BOARDS| and |BALLOT|. For
agreement or repair leave out \.{-DLEAN}, and reserve |VF_VOTER_ROOM|.
\listing
-ffreestanding -DLEAN -DSTATIC -DVF_STATIC_MAX_LINK_NB=3 -DVF_STATIC_MAX_INP_MSG=64
\endlisting

\step{4.} Wire port~1 of each board to the lower-numbered of its fellows, and
port~2 to the higher. Give each board its own supply and its own clock, and
each pair their own wires, or one fault can be two.

\step{5.} Put your computation in |cast_ballot|, your use of the vote in
|announce|, and your metric in |main|. Set the rule there too, if the inputs
are not exact.

\step{6.} Choose the timeout. A frame must reach its fellow in a sixty-fourth
of it, and the boards' work may differ by a quarter (\secref{grace}). Our
ballot is a frame of 38 bytes with its fences, which takes 3.3~ms at 115,200
baud; so a quarter of a second would do. To vote by the clock, call
|VF_voter_set_period|, make |REST| zero, and read the clock again for each
frame that comes.

\step{7.} Decide what a reset means. Our boards take a fellow that has been
reset for one that was slow, which is safe only because they remember nothing.
If yours do, tell the voters with |VF_voter_set_birth| and |VF_voter_reborn|
(\secref{newcomers}).

\step{8.} Try it as the script does: make one board wrong, pull its plug, and
put it back.

@*1 Voting from the shell. The command \.{vfvote} applies the same rules with no
program of yours, and no farm. Give it a table with a column for each replica,
and it votes on every row, names the culprits, and ends with a summary of each
replica's record. That is the cheapest way to choose a rule and a tolerance: try
them on last month's log.
@^vfvote@>
\listing
vfvote -a median -e 2 --columns 2,4,6 --chart log.svg hygrometers.csv >votes.csv
\endlisting
\noindent If each sensor has a log of its own, name them all, and they are joined
on their times. A pipe or a serial port will do for a file; then each row is
voted on as it comes.
\listing
vfvote --columns Temp --within 10s -e 5% a.csv b.csv c.csv
stty -F /dev/ttyUSB0 9600 raw -echo && vfvote -e 0.5 /dev/ttyUSB0
\endlisting
\noindent Given several commands instead, it feeds them the same input and votes
on their output, line by line. That is $N$-version programming in any language.
It masks a mistake only if most versions avoid it, and programs written apart do
tend to fail on the same inputs~\cite{knight86}.
\listing
vfvote -c ./primes -c 'python3 primes.py' -c 'perl primes.pl' <limits.txt
\endlisting
\noindent The exit status is then 0 if all agreed, 1 if a fault was masked, and 3
if a vote failed. A table that could be read gives~0 whatever its votes, and in
either use a bad command line gives~2. The options and the program are in an
appendix (\secref{vfvote}).

@*1 Watching a farm. This example only counts, and is there to be
watched. Its arguments are the number of rounds and the order of broadcast.
The space-time diagrams in this book are charts of it, made by \.{epxrun} as
the book is typeset.
\label{watching}

@(example-count.c@>=
#include "example.h"
static int order_called(const char *name)
{
  if (strcmp(name, "eager") == 0) return VFB_EAGER;
  if (strcmp(name, "pipelined") == 0) return VFB_PIPELINED;
  if (strcmp(name, "identity") == 0) return VFB_IDENTITY;
  return -1; /* which the farm will refuse */
}

int main(int argc, char *argv[])
{
  long rounds = argc > 1 ? strtol(argv[1], NULL, 10) : 3;
  const char *order = argc > 2 ? argv[2] : "eager";
  VotingFarm_t *vf = start_farm(1, VF_distance_int);
  insist(VF_control(vf, VFO_Set_Broadcast(order_called(order))));
  int failures = 0;
  for (int k = 1; k <= rounds; k++) {
    VF_result_t r;
    int value = 10 * k;
    insist(VF_round(vf, &value, sizeof value, &r));
    failures += r.outcome != VF_SUCCESS;
  }
  VF_free(vf);
  return failures > 0;
}

@*1 A demonstration. This is the program that `\.{make demo}' runs. Three nodes
each sum Nilakantha's series
$$\pi=3+{4\over2\cdot3\cdot4}-{4\over4\cdot5\cdot6}+{4\over6\cdot7\cdot8}-\cdots,$$
doubling the number of terms in each round, and vote on the sum so far. The
program contains no faults. They come from the command line: a bit of node~1's
sum is flipped, and later node~2 is killed, and started again. Each is
repaired, and goes on with a sum that it never computed.
\label{demo}

@s Series int

@(example-demo.c@>=
#include <stdbool.h>
#include <stdio.h>
#include <vf.h>
enum { @+ROUNDS = 12@+ };
typedef struct {
  double terms, sum;
} Series;
static void add_terms(Series *s)
{
  for (int n = (int)s->terms + 1; n > 0; n--) {
    s->terms++;
    double x = 2 * s->terms;
    s->sum += ((long)s->terms % 2 ? 4 : -4) / (x * (x + 1) * (x + 2));
  }
  EPX_FaultPoint("sum", &s->sum, sizeof s->sum);
}

@<The function |show_round|@>@;
@<The function |take_turn|@>@;
@<The main program of the demonstration@>@;

@ The replicas run the same code, so they should agree to the last bit, and
we set \eps\ to zero. A round is due every tenth of a second.

@<The main program of the demonstration@>=
int main(void)
{
  Series state = {0, 3};
  VotingFarm_t *vf = VF_open(1, VF_distance_double);
  for (int node = 0; node < VF_nodes(); node++) VF_add(vf, node, 1);
  int error = VF_run(vf);
  if (!error) error = VF_send(vf, 2, VFO_Set_Epsilon(0), VFO_Set_Period(0.1));
  if (!error) error = VF_protect(vf, &state, sizeof state, NULL);
  int failures = 0;
  VF_result_t result = {0};
  while (!error && result.round < ROUNDS) {
    error = take_turn(vf, &state, &result);
    failures += result.outcome != VF_SUCCESS;
  }
  if (error) {
    VF_perror();
    return 1;
  }
  VF_free(vf);
  return failures > 0;
}

@ A turn waits for its round, works, and votes. Any repair happens inside
|VF_next|, and the program would run just as well without knowing of it. We
compare the count of repairs before and after only so that the display can say
so.

@<The function |take_turn|@>=
static int take_turn(VotingFarm_t *vf, Series *state, VF_result_t *result)
{
  int64_t repairs = VF_repairs(vf);
  int64_t round = VF_next(vf);
  if (round < 0) return (int)round;
  bool is_back = result->round == 0 && EPX_Life(VF_node()) > 0;
  const char *news = "";
  if (VF_repairs(vf) != repairs) news = is_back ? "   (it is back, and repaired)" : "   (it is repaired)";
  add_terms(state);
  printf("round %2d: node %d says  %.17g%s\n", (int)round, VF_node(), state->sum, news);
  int error = VF_round(vf, &state->sum, sizeof state->sum, result);
  if (!error) show_round(result);
  return error;
}

@ Every node has the result. To keep the display short, only the first of
those that agreed prints it.

@<The function |show_round|@>=
static void show_round(const VF_result_t *r)
{
  if (r->agreed & ((UINT64_C(1) << VF_node()) - 1)) return;
  printf("round %2d: ", (int)r->round);
  if (r->outcome == VF_SUCCESS) printf("THE VOTE IS  %.17g", *(const double *)r->vote);
  else printf("NO VOTE on node %d", VF_node());
  for (int k = 0; k < VF_nodes(); k++) {
    if ((r->dissented | r->spoiled) >> k & 1) printf("   (node %d is wrong)", k);
    if (r->absent >> k & 1) printf("   (node %d is absent)", k);
  }
  printf("\n\n");
}

@* What a farm promises. A promise of fault tolerance is only as good as its
statement of the faults. Here is ours.
\label{model}
@^fault model@>

A node is {\it correct\/} if it runs this library and its user's program as
written, and its messages to other correct nodes arrive, unharmed and
promptly. Any other node is {\it faulty}, and may do anything: give a wrong
value, or one of the wrong size; tell each fellow something different; send
garbage; be slow; stop; die; never start. A bad link is charged to one of
its two ends. The one thing that a faulty node cannot do is to speak on a
link that is not its own.

Let $f=\lfloor(N-1)/2\rfloor$, and let $T$ be the timeout. The correct nodes
{\it keep pace\/} if they start within $T/4$ of one another, the times that
they compute before each input differ by at most $T/4$, and a frame between
them takes at most $T/64$. (Waiting for a common tick is not computing.) That
is the one bound on {\it skew\/} that we promise anything about. A faulty node
{\it forges\/} if it seals frames with rounds, marks or flags that its voter
would not have sent. No crash, lost or damaged message, or wrong input does
that; it takes a program written to deceive, or a fault in the voter's own
memory.
\label{skew}
@^skew@>@^pace, keeping@>@^forgery@>

Readers who know that Byzantine agreement needs $3f+1$
nodes~\cite{pease80,lamport82} may wonder how we manage with $2f+1$. We solve
an easier problem. Our correct nodes are assumed to start with nearly the same
value, and have only to keep it; they are not asked to reach one decision from
different values.
@^Byzantine agreement@>

@ Each promise comes with its argument. How they are checked is the subject of
\secref{checking}. The first three hold whatever the timing.
\label{promises}
@^promises@>

\step{1.} {\bf It always answers.} {\sl With any number of faults, a round is
decided at most $T$ after the local input, on ballots of that round alone.} No
limit in \secref{deadlines} is later, and no step waits. Ballots that have
arrived are read before anyone is called absent (\S37).

\step{2.} {\bf No minority speaks.} {\sl No rule succeeds unless more than
$N/2$ ballots count.} The quorum is tested in one place (\S52).

\step{3.} {\bf Safe at any speed.} {\sl If at most $f$ nodes are faulty, even
forgers, a successful majority or mid-value vote is within \eps\ of a correct
input.} More than half of the farm agrees with it, and one of those is correct.
Bad timing may cost a vote, but never gives a wrong one.

\step{4.} {\bf Masking.} {\sl Let at most $f$ nodes be faulty, none of them a
forger; let the rest keep pace, and their inputs agree within~\eps. Then in
every round each of them counts all the correct ballots, and gets a successful
majority vote.} This holds however fast the rounds come, and under any order of
broadcast; the proof is in \secref{grace}. So no correct node is called absent,
and none overruns another's link. {\sl A median lies within the range of the
correct inputs, whether or not they agree. If they have the same bytes, so has
the vote of any rule that picks a ballot} (\secref{identical}).

\step{5.} {\bf It names the culprits.} {\sl The four sets of a result are true
of the ballots that this voter got. Without faults, nodes that keep pace count
all $N$, and report the same bytes.} The rules break every tie by voter number,
so equal ballots give equal votes.

\step{6.} {\bf Nobody is waited for in vain, round after round.} {\sl A fellow
that falls silent costs the others about one timeout. For one that stays too
late, or rounds behind, they wait in vain for a few, and for a little more each
time its lateness has lasted sixteen times as long. Once it computes no slower
than the rest, and its frames arrive, it comes to count again} (\secref{roll}).
\figref{grace} shows a real run.
\chart{grace}{Node 2 hangs after its ballot has reached node~0 alone. Node~0 vouches in its next
ballot, so node~1 gives up on node~2 after a grace. Node~0, which still trusted
node~2, pays most of a timeout.}

\step{7.} {\bf Memory is fixed}, {\sl however far one node runs ahead of
another, and however many farms are opened and closed beside a node that
hangs.} A voter holds one early ballot from each fellow (\S5), and a link holds
16~KiB. That is 256 frames with ballots of 8~bytes, or 28 with~512; a node that
falls further behind fails the rounds whose ballots did not fit.

\step{8.} {\bf Settings that differ are reported.} {\sl A fellow with another
rule, \eps, period, setting of agreement, size of state, version or list of
voters gets one complaint that names it} (\secref{terms}).

\step{9.} {\bf The library never exits, aborts or prints on standard output},
{\sl and nothing that a fellow sends can stop a voter.} A frame is checked
before it is used (\secref{frames}).

@ Here is what lies just outside those promises.

\point A forger can vouch falsely, and so make a voter leave a round before a
slow but correct fellow's ballot has come. That fellow is then called absent,
and a median loses its guarantee. By doing so round after round it can push the
correct nodes apart, and cost them votes. Prefer the mid-value if you fear
this, for promise~3 still holds.
@^forgery@>

\point A round in which the correct inputs give no vote, while a faulty node
withholds its ballot from some, can put the correct nodes a whole timeout
apart. Promise~4 is for farms whose correct inputs always agree, or that take a
median.

\point A voter that uses |VF_next| keeps only the latest early ballot of each
fellow. So with no period, a node that has got rounds {\it ahead}, say by
skipping one after which the others rested, is not counted until they catch it
up.

\point A wait that ends with the late fellow's ballot counted is not in vain.
So a farm that times its rounds by clocks of its own can be drawn back to the
schedule of a fellow whose clock is behind; a period prevents that. A fellow is
{\it too\/} late if its ballot comes more than $46/64$ of a timeout after our
input. One that is always a little less late than that is waited for in every
round, unless the farm has a shorter patience (\secref{patience}). A patience
of less than the timeout gives up promise~4's count of every correct ballot,
but without agreement it does not touch promise~3.

@ A farm that uses |VF_next| has more promises. With a period~$p$ they replace
promise~4, and keeping pace means that a node's own work in a turn takes at
most $p/4$, a frame at most $p/16$, and that correct clocks differ in rate by
at most 500~ppm. The patience must be the default, or longer. And the correct
nodes must first call |VF_next| within a timeout of one another, as the fastest
clock in the farm measures it; one that calls after the start is slow, and
joins as if it had been stopped.
\label{time-promises}

\step{10.} {\bf It keeps time.} {\sl With at most $f$ nodes faulty, slow or
stopped, a correct node gets every round from |VF_next|, counts every correct
ballot, and has its vote within the round's own period.} The origins of the
correct stay within $p/7$, so their ballots come within $p/7+p/4+p/16$, which
is less than the patience. {\sl A wrong clock does not drag the rest}
(\secref{pulse}). But the farm's pace may be anywhere among those of the
correct clocks, and it changes when a node leaves; so the count of rounds is no
way to tell the time of day.

\step{11.} {\bf A node that has fallen behind skips}, {\sl with or without a
period, and no minority of fellows can make it do so. It is never given a
success after that round's period is over, or, with no period, once it has seen
a majority two rounds further on} (\secref{ticket}). {\sl With a period, a node
that was stopped counts again within three periods.}

\step{12.} {\bf A node that is cut off keeps ticking}, {\sl and its rounds
fail.} If its clock is fast, it has used up rounds that the others have yet to
reach, and when the cut heals it must wait for them: three periods for each
minute, at 100~Hz and 500~ppm.

\smallskip\noindent A node that {\it forges\/} its beats can start the farm as
soon as most have called. It can do one more thing if $N\le3f$. Let $N=3$, and
let it tell each correct node that it has the same time as that node. Then each
is the median of what it sees, and neither moves. They drift apart as if they
had no beats at all: at 100~Hz and 500~ppm, by a whole period in 20 seconds.
After that they have no votes, though they never get a wrong one. It cannot
move either of them outside the range of the two. If you fear such a liar, use
four nodes.
@^two-faced clock@>

@ A farm with agreement (\secref{relay}) has one more promise, which pays for
its second exchange.

\step{13.} {\bf The same vote.} {\sl Let one node be faulty, and the rest keep
pace. Then they all get the same bytes and the same culprits, under every rule,
whatever their inputs. If $N\ge4$ the faulty node may lie in either exchange;
if $N=3$ it may crash, be slow, or lose messages, but not cast a ballot in each
of two lives} (\secref{relay}). With no period, the patience must be the
default, no node may forge its flags, and the first inputs must come within
$T/4$ of one another.

\smallskip\noindent Promise~4 still holds, with up to $f$ faults, so long as at
most one node alters the ballots that it relays. But agreement has a price, for
a voter now believes what others say of a fellow. If a correct ballot comes too
late and a liar relays another in its place, the liar has two voices. So with
agreement, promise~3 needs the correct nodes to keep pace, with the default
patience, unless $N\ge4$ and only one node lies.
@^agreement, second exchange for@>

@ The last promises are for farms whose nodes come back. A node counts among
the $f$ faulty ones from the moment that it dies, falls behind or is damaged,
until it has had a round with the right state, in which it and the correct
nodes counted one another's ballots and after which they trust one another. The
patience must be the default, and making a digest is part of a node's work. If
the state has a metric, the states of correct nodes must be within \eps\ of one
another.
\label{repair-promises}

\step{14.} {\bf It is repaired.} {\sl When |VF_next| gives round~$k$ to a node
that was restarted or has skipped, its protected state is the one that more
than half of the farm claimed for the start of round~$k$; so with at most $f$
faulty, even forgers, it is that of a correct node, or within \eps\ of one if
there is a metric. This holds at any speed. Until then its state is untouched,
or is replaced whole} (\secref{estate}). {\sl A damaged state is repaired by
the second call of |VF_next| after the damage, if the node keeps pace with more
than half of the farm that is correct, and gets their claims.} Damage during a
call is found by the next.

\step{15.} {\bf It comes back.} {\sl Let more than half of the farm be correct
and keep pace. With a period, if a copy takes at most a quarter of it, a
restarted node counts in every correct result within three periods of its first
call; each fellow that serves it badly may add one, and so may each period in
which another fault keeps a correct node from calling |VF_next| until the last
quarter. With no period, if a copy takes at most $T/16$, it misses at most
eight rounds, provided that it is not in debt and the fellows that it asks are
correct; but one hold may be in vain, and cost it two timeouts more}
(\secref{hold}).

\step{16.} {\bf The healthy do not suffer.} {\sl With a period, promise~10
holds whatever is restarted or asked for. With none, promise~4 holds if the
correct nodes' work differs by at most $T/8$, for a hold takes at most the
other eighth; and holding for any one fellow takes at most a sixteenth of the
time, after the first~$T/4$.}

\step{17.} {\bf No silent rollback.} {\sl A node that knows it was restarted,
or is told so before its first vote, has no vote until a majority of members
has admitted it. A fellow that has seen it restart counts none of its ballots
until then. If no majority has the state, |VF_next| says so within a timeout of
finding that it needs one} (\secref{newcomers}).

\step{18.} {\bf Buffers.} {\sl When |VF_round_buffer| reports a success, the
buffer has the bytes of more than half of the farm; otherwise it is untouched.
A node that keeps pace and was outvoted gets those bytes if a copy takes at
most $T/16$, or an eighth of a period, provided that it is not in debt and no
other node is faulty meanwhile} (\secref{parcel}).

@ Here is what lies just outside the promises of repair.

\point If every node that remembers is dead, or is cut off for a whole timeout,
restarted nodes on other hosts cannot tell their start from the first. They
found a new farm. A survivor that comes back is not outvoted by them, and
complains; but there are then two histories, and an operator must choose.
@^rollback@>

\point A farm with neither a period nor a protected state does not gather
before its first round. So a restarted node on another host may be given
round~1 before it is told, and if the patience is short, two of them may vote
in it.

\point A forger can say that it remembers a node that has not yet voted, and so
keep a farm from being founded. And among three, a liar can keep a newcomer
out, though it cannot give it a false state. It can do that to a node that has
skipped or is damaged, by claiming the same wrong state; but that makes two
faults.

\point States with a metric are pulled together only while more than half of
the farm is there to outvote each. Two survivors of three whose noise takes
them more than \eps\ apart have lost the state. Choose \eps\ to cover the
wandering of the longest absence.

\point Each restart may put the origin of a periodic farm back by the time that
a frame takes.

\point With no period, a node that hangs costs a timeout each time that it had
come to be trusted, as in promise~6. Across hosts a death looks like a hang.

@ There are also things that no voting can do.
@^limits of voting@>

\point It cannot mask a {\it common-mode\/} fault. If most replicas share a
bug, or a power supply, they outvote the one that is right (lab~6). Even
versions that are written apart share more mistakes than chance would
give~\cite{knight86}. Nodes on one host share its fate.
@^common-mode fault@>

\point With three nodes it cannot make correct voters get the {\it same\/} vote
when their inputs differ and a node is two-faced; nor can any number without a
second exchange (\secref{relay}, and lab~7). Each vote is close to a correct
input, but they may be different ones.
@^two-faced node@>

\point It cannot tell a slow node from a dead one, and so cannot serve both
sides of a partition. The smaller side gets |VF_FAILURE|
(\figref{partition}).
\chart{partition}{Node 2 is cut off. After most of a timeout the others vote
without it, while it reports that it has no vote.}
@^partition@>

\point It does not make a poor node good. Three nodes that each work with
probability~$R$ give a vote with probability $3R^2-2R^3$, which is {\it
less\/} than $R$ when $R<1/2$ (lab~2).

\point It does not keep a state that most nodes have lost at once. Nothing is
written to a disk.

@* Checking the promises. The faults of a protocol hide in orders of events
that nobody thought of, and an argument such as that of \secref{grace} is
written by the same people who did not think of them. So machines look for
holes, in three ways: through every order of events in a small farm, through a
great many in large ones, and with real processes. The first two drive the pure
voter itself, as tangled from these pages; a model copied by hand would check
only the copy. In addition `\.{make fuzz}' feeds the voter arbitrary frames and
events.
\label{checking}
@^checking@>

@*1 Every run of a small farm. The first way leaves nothing to chance.
@^Spin@>@^model checking@>
\input checking-spin

@*1 Many runs of large ones. The other two ways take samples, and so can go further.
@^soak@>@^mutants@>
\input checking-soak

@* Reference. These tables are for looking things up. Each entry leads to
the section that has the whole truth.
\label{reference}
\input reference

@i epxsim.w

@* Voting without C. The command \.{vfvote} has two uses, which the guide has
shown. Given a table with a column for each replica, or a log for each, it votes
on every row. Given several commands, it runs them all and votes on their output.
Here is all that it can be told.
\label{vfvote}
@^vfvote@>
\listfile{vfvote.help}

Both uses need only |VF_vote|, and no farm. This chapter has what they share,
which is the options and a way of comparing numbers. The next reads a table,
the one after votes on it, and the last runs the commands.

@s Wishes int
@s Number int
@s Tolerance int
@s Sum int
@s iconv_t int
@s siginfo_t int
@s id_t int
@s sig_atomic_t int

@(vfvote.h@>=
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <vf_rules.h>
enum { @+ALL_AGREED, MASKED, BAD_USAGE, VOTE_FAILED@+ }; /* exit statuses */
enum { @+LONGEST_LINE = 1 << 16@+ }; /* in bytes */
enum { @+MOST_MARKERS = 16@+ }; /* words such as \.{NA}, which stand for no value */
@<The types |Number| and |Tolerance|@>@;
@<The type |Wishes|@>@;
@<Functions that both uses of \.{vfvote} call@>@;

@ The command line becomes a record, which then does not change. A field that
is zero leaves the matter to us.

@<The type |Wishes|@>=
typedef enum { @+UNKNOWN_ORDER, DAY_FIRST, MONTH_FIRST, YEAR_FIRST@+ } DateOrder;
typedef struct {
  int algorithm; /* the number of the rule */
  double scaling; /* for the weighted average */
  Tolerance tolerance;
  enum { @+NUMBERS, TEXT, DEGREES@+ } values; /* what the ballots are */
  @<Wishes about tables@>@;
  @<Wishes about commands@>@;
} Wishes;

@ Most of the wishes are about tables, and overrule something that would
otherwise be guessed. The last four are for joining logs. The lists of columns
are kept as text, since they may use names, and we have not yet read the
header.

@s DateOrder int

@<Wishes about tables@>=
char *const *files; /* none means standard input */
int file_count;
const char *columns, *labels, *encoding, *chart; /* as given, or |NULL| */
char delimiter, decimal; /* between cells; before a fraction */
enum { @+GUESS, PRESENT, NOT_PRESENT@+ } header;
long skip; /* lines */
const char *markers[MOST_MARKERS + 1]; /* of absence; the list ends with |NULL| */
bool strict; /* does damage end the run? */
const char *keys[VF_MAX_NTS]; /* the columns of the time: in all files, or in each */
int key_count;
double within; /* seconds between rows that belong together */
DateOrder dates; /* for a file that does not show it */

@ The number of commands decides which use this is: if there are any, no table
is read. Lines of output must be identical unless a tolerance was asked for, so
here we have to know whether the default \eps\ was overruled.

@<Wishes about commands@>=
const char *commands[VF_MAX_NTS];
int versions; /* how many there are */
double timeout; /* seconds */
bool tolerant; /* was a tolerance given? */
bool pass_status; /* do we exit as the versions do? */

@ Every fatal trouble goes through |refuse|, which does not return. That keeps
the rest of the program free of error paths. For a call of the system, |need|
says what we were trying to do, and adds the system's reason.

@<Functions that both uses of \.{vfvote} call@>=
__attribute__((format(printf, 1, 2))) _Noreturn void refuse(const char *format, ...);
static inline void need(bool done, const char *what)
{
  if (!done) refuse("cannot %s: %s", what, strerror(errno));
}
static inline bool is_digit(char c) {@+return c >= '0' && c <= '9';@+}
static inline bool begins(const char *text, const char *start) {@+return strncmp(text, start, strlen(start)) == 0;@+}
void read_wishes(Wishes *w, int argc, char *argv[]);
int vote_on_tables(const Wishes *w);
int vote_on_versions(const Wishes *w);

@ Both uses have waits to measure, on a clock that is never set back.

@<Functions that both uses of \.{vfvote} call@>=
static inline double seconds_now(void)
{
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return (double)t.tv_sec + (double)t.tv_nsec / 1000000000;
}

@ We first make sure that descriptors 0, 1 and~2 are open, lest some file of
ours be given one of those numbers.
@.cannot open dev null@>

@(vfvote-main.c@>=
#include <fcntl.h>
#include "vfvote.h"
int main(int argc, char *argv[])
{
  Wishes w = {@[.algorithm@] = VFA_MAJORITY, @[.scaling@] = 1, @[.timeout@] = 5};
  for (int fd = 0; fd <= 2; fd++)
    need(fcntl(fd, F_GETFD) >= 0 || open("/dev/null", O_RDONLY) == fd, "open /dev/null");
  read_wishes(&w, argc, argv);
  return w.versions > 0 ? vote_on_versions(&w) : vote_on_tables(&w);
}

@ Unlike the library, the command does stop when it cannot understand what is
wanted. The votes that it has already written are flushed first, so the message
comes after the last good row.

@(vfvote-refuse.c@>=
#include <stdarg.h>
#include "vfvote.h"
void refuse(const char *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  fflush(stdout);
  fputs("vfvote: ", stderr);
  vfprintf(stderr, format, arguments);
  fputc('\n', stderr);
  va_end(arguments);
  exit(BAD_USAGE);
}

@*1 The options of {\tt vfvote}. Each option is known by a letter, even if it
has only a long name. We grant them one by one, and then see whether they make
sense together.

@(vfvote-options.c@>=
#include <getopt.h>
#include "vfvote.h"
@<The help text of \.{vfvote}@>@;
@<Functions that read the value of a wish@>@;
@<Functions that grant a wish@>@;
void read_wishes(Wishes *w, int argc, char *argv[])
{
  @<The long |names| of the options@>@;
  bool given[128] = {false}; /* by letter */
  read_tolerance(&w->tolerance, "0.00005");
  for (int o; (o = getopt_long(argc, argv, "a:e:s:c:t:h", names, NULL)) != -1;) {
    grant(w, o, optarg);
    given[o] = true;
  }
  w->files = argv + optind;
  w->file_count = argc - optind;
  w->tolerant = given['e'];
  w->tolerance.circular = w->values == DEGREES;
  @<Refuse an option that belongs to another use@>;
  @<Refuse a rule or a tolerance that makes no sense for the values@>;
}

@ In this table for |getopt_long|, the second field is 1 if the option takes a
value, and the last is the letter by which we know it. Only the six letters
that were named above can be typed as short options.

@<The long |names| of the options@>=
static const struct option names[] = {@|
  {"algorithm", 1, NULL, 'a'}, {"epsilon", 1, NULL, 'e'}, {"scaling", 1, NULL, 's'},@|
  {"values", 1, NULL, 'v'}, {"columns", 1, NULL, 'C'}, {"labels", 1, NULL, 'L'},@|
  {"chart", 1, NULL, 'G'}, {"strict", 0, NULL, '!'}, {"encoding", 1, NULL, 'E'},@|
  {"delimiter", 1, NULL, 'D'}, {"decimal", 1, NULL, '.'}, {"header", 0, NULL, 'H'},@|
  {"no-header", 0, NULL, 'N'}, {"skip", 1, NULL, 'S'}, {"absent", 1, NULL, 'A'},@|
  {"within", 1, NULL, 'W'}, {"key", 1, NULL, 'K'}, {"dates", 1, NULL, 'O'},@|
  {"command", 1, NULL, 'c'}, {"timeout", 1, NULL, 't'}, {"status", 0, NULL, 'X'},@|
  {"help", 0, NULL, 'h'}, {"version", 0, NULL, 'V'}, {NULL, 0, NULL, 0}};

@ An option that would have no effect is refused, and not ignored; a user who
gave it believes that it is doing something. The three strings below list the
letters that are allowed with commands, those that are only for commands, and
those that are only for joining.
@.the only other options are...@>
@.is for commands...@>

@<Refuse an option that belongs to another use@>=
for (const struct option *o = names; o->name; o++) {
  if (!given[o->val]) continue;
  if (w->versions && !strchr("cetX", o->val))
    refuse("with -c, the only other options are -t, -e and --status, and not --%s", o->name);
  if (!w->versions && strchr("tX", o->val)) refuse("--%s is for commands; give some with -c", o->name);
  if (w->file_count < 2 && strchr("WKO", o->val))@/
    refuse("--%s is for joining several files; name one for each sensor", o->name);
}
if (w->versions && w->file_count) refuse("with -c, the input is standard input, and not '%s'", w->files[0]);
if (w->file_count > 1 && w->labels)@/
  refuse("--labels is for one table; files that are joined are labelled by their time");
if (w->file_count > VF_MAX_NTS) refuse("more than %d files", VF_MAX_NTS);
if (w->key_count > 1 && w->key_count != w->file_count) refuse("give --key once, or once for each file");

@ Texts have no average, and that of angles would be wrong near north (\S60).
Nor does a percentage of an angle mean anything, since it would depend on where
north is. A tolerance on text we let pass; texts are equal or not, whatever it
is.
@.an average is only for numbers...@>

@<Refuse a rule or a tolerance that makes no sense for the values@>=
if ((w->algorithm == VFA_WEIGHTED_AVG || w->algorithm == VFA_SIMPLE_AVERAGE) && w->values != NUMBERS)
  refuse("an average is only for numbers on a line; try -a median or -a majority");
if (w->tolerance.relative && w->values == DEGREES)@/
  refuse("angles have no size to take a percentage of; give -e in degrees");

@ Here is the source of the help text. The listing at the head of this chapter
is made by running the command, so the two cannot differ.

@<The help text of \.{vfvote}@>=
static const char help[] =@/
"usage: vfvote [-a RULE] [-e EPSILON] [--columns LIST] [OPTION...] [FILE...]\n"@/
"       vfvote [-t SECONDS] [-e EPSILON] [--status] -c COMMAND -c COMMAND...\n\n"@/
"Vote on each row of a table, read from FILE or standard input, and write CSV.\n"@/
"  -a, --algorithm RULE  majority (default), median, plurality, weighted,\n"@/
"                        average, simple-majority, mid-value or exact\n"@/
"  -e, --epsilon X       values this close agree (default 0.00005); or as 5%\n"@/
"  -s, --scaling X       the scaling factor of the weighted average (default 1)\n"@/
"  --columns LIST        the replicas, by number or name: 2,4,6 or left,right\n"@/
"  --labels LIST         the columns that are copied to the output\n"@/
"  --values KIND         numbers (default), text or degrees\n"@/
"  --chart FILE.svg      plot the replicas, the vote, and who dissented\n"@/
"  --strict              stop at damage, instead of counting it\n"@/
"These settle what is otherwise worked out from the table:\n"@/
"  --encoding NAME   --delimiter CHAR|tab|space   --decimal .|,\n"@/
"  --header   --no-header   --skip LINES   --absent MARKER\n"@/
"Several files, one for each sensor, are joined on their times:\n"@/
"  --columns LIST        the value: one name for all files, or one for each\n"@/
"  --key LIST            the column or columns of the time (default: the first)\n"@/
"  --within TIME         rows this close belong together, as 10s (default 0)\n"@/
"  --dates dmy|mdy|ymd   how to read a date like 01/02/03\n\n"@/
"Or run from 1 to 16 commands on the same input, and vote on each output line.\n"@/
"  -c, --command TEXT    one version, run by sh\n"@/
"  -t, --timeout SECONDS how far a version may fall behind (default 5)\n"@/
"  -e, --epsilon X       numbers within a line may differ by so much\n"@/
"  --status              exit with the status that the versions agreed on\n\n"@/
"Exit status: 0 all agreed, or the table was read; 1 a fault was masked;\n"@/
"2 bad usage or input; 3 a vote failed.\n";

@ Several options take one word out of a few. The |choices| are one string,
with spaces between, and the result is the place of the |word| in it. A bad
word is answered with that very string, so the message cannot fall out of step
with what is accepted.
@.is not one of@>

@<Functions that read the value of a wish@>=
static int choice(const char *option, const char *word, const char *choices)
{
  size_t n = strlen(word);
  const char *p = choices;
  for (int k = 0; *p; k++) {
    if (strcspn(p, " ") == n && strncmp(p, word, n) == 0) return k;
    p += strcspn(p, " ");
    p += strspn(p, " ");
  }
  refuse("%s '%s' is not one of: %s", option, word, choices);
}

@ An amount is a finite number that is not negative; the test of its range is
written so that a NaN fails. It may be followed by a |unit|, if the caller has
a place for one.
@.must be a number@>

@<Functions that read the value of a wish@>=
static double amount(const char *option, const char *word, bool may_be_zero, const char **unit)
{
  char *end;
  double x = strtod(word, &end);
  bool well_formed = end != word && (!*end || unit);
  bool in_range = x >= 0 && x < 1e308 && (x != 0 || may_be_zero);
  if (!well_formed || !in_range)
    refuse("%s '%s' must be a number, %s", option, word, may_be_zero ? "0 or more" : "more than 0");
  if (unit) *unit = end;
  return x;
}

@ A tolerance is kept in decimal, as it was written, for a reason that the next
subchapter gives. If it was in hexadecimal, we take its first 17 decimal digits
instead. A percentage becomes a share by moving the point two places.

@<Functions that read the value of a wish@>=
static void read_tolerance(Tolerance *t, const char *word)
{
  const char *unit;
  double x = amount("epsilon", word, true, &unit);
  if (*unit && strcmp(unit, "%") != 0)@/
    refuse("epsilon '%s' must be a number, such as 0.5, or a share, such as 5%%", word);
  size_t length = (size_t)(unit - word);
  if (scan_number(word, length, &t->size) != length) round_number(x, 17, &t->size);
  t->relative = *unit == '%';
  if (t->relative) {
    t->size.x /= 100;
    t->size.exponent -= 2;
  }
}

@ A duration may have any unit from microseconds to days, and is in seconds if
it has none. The table of factors is in the order of the units' names.

@<Functions that read the value of a wish@>=
static double read_duration(const char *word)
{
  static const double seconds[] = {1e-6, 1e-3, 1, 60, 3600, 86400};
  const char *unit;
  double x = amount("--within", word, true, &unit);
  return *unit ? x * seconds[choice("the unit", unit, "us ms s min h d")] : x;
}

@ Three options may be repeated: \.{-c}, \.{--key} and \.{--absent}. Each adds
to a list whose unused places are |NULL|. The result is the new length.
@.more than N commands@>

@<Functions that read the value of a wish@>=
static int add_to_list(const char *list[], int most, const char *item, const char *what)
{
  int k = 0;
  while (k < most && list[k]) k++;
  if (k == most) refuse("more than %d %s", most, what);
  list[k] = item;
  return k + 1;
}

@ To grant an option is to put its value in the record. The choices are listed
in the order of their numbers, so the place of a rule's name is the library's
number for it (\S2). An option that |getopt_long| does not know comes to the
default case, when it has already been complained of.
@.try vfvote help@>

@<Functions that grant a wish@>=
static void grant(Wishes *w, int option, const char *value)
{
  switch (option) {
  case 'a': w->algorithm = choice("the rule", value,@|
      "exact majority median plurality weighted simple-majority average mid-value");@+break;
  case 'e': read_tolerance(&w->tolerance, value);@+break;
  case 's': w->scaling = amount("the scaling factor", value, false, NULL);@+break;
  case 'v': w->values = (unsigned)choice("--values", value, "numbers text degrees");@+break;
  @t\4@>@<Cases that describe a table@>@;
  @t\4@>@<Cases that join files, or run commands@>@;
  case 'h': fputs(help, stdout);@+exit(0);
  case 'V': puts("vfvote (The Voting Farm) " RELEASE);@+exit(0);
  default: refuse("try 'vfvote --help'");
  }
}

@ A delimiter is one character; but a tab and a space are awkward to type, and
so have names. Here and for the decimal mark, the place of the choice picks a
character out of a string.
@.must be a whole number of lines@>

@<Cases that describe a table@>=
case 'C': w->columns = value;@+break;
case 'L': w->labels = value;@+break;
case 'G': w->chart = value;@+break;
case '!': w->strict = true;@+break;
case 'E': w->encoding = value;@+break;
case 'D': w->delimiter = *value;
  if (strlen(value) != 1) w->delimiter = "\t "[choice("--delimiter", value, "tab space")];
  break;
case '.': w->decimal = ".,"[choice("--decimal", value, ". ,")];@+break;
case 'H': w->header = PRESENT;@+break;
case 'N': w->header = NOT_PRESENT;@+break;
case 'A': add_to_list(w->markers, MOST_MARKERS, value, "--absent markers");@+break;
case 'S': if (!*value || value[strspn(value, "0123456789")])@/
    refuse("--skip '%s' must be a whole number of lines", value);
  w->skip = strtol(value, NULL, 10);@+break;

@ We cannot yet tell whether these options belong, since the files and the
commands may come later on the line. That is checked when all have been read.

@<Cases that join files, or run commands@>=
case 'W': w->within = read_duration(value);@+break;
case 'K': w->key_count = add_to_list(w->keys, VF_MAX_NTS, value, "keys");@+break;
case 'O': w->dates = (DateOrder)(DAY_FIRST + choice("--dates", value, "dmy mdy ymd"));@+break;
case 'c': w->versions = add_to_list(w->commands, VF_MAX_NTS, value, "commands");@+break;
case 't': w->timeout = amount("the timeout", value, false, NULL);@+break;
case 'X': w->pass_status = true;@+break;

@*1 Numbers as they are written. A thermometer that shows tenths of a degree
will often be exactly 0.1 from its neighbour. In binary, $20.2-20.1$ is a
little less than~0.1 and $20.1-20.0$ a little more; so with \eps\ at~0.1, the
one pair would agree and the other not. And two counts of nanoseconds that
differ in their nineteenth digit would be the same |double|. So we keep the
digits, beside the nearest |double|.
@^rounding@>@^tolerance@>

@<The types |Number| and |Tolerance|@>=
enum { @+MOST_DIGITS = 400@+ };
typedef struct {
  double x; /* the nearest; or a NaN or an infinity, which has no digits */
  bool negative;
  int count, exponent; /* the size is the |count| digits, times ten to the |exponent| */
  char digit[MOST_DIGITS]; /* with no zero at either end */
} Number;
typedef struct {
  Number size;
  bool relative; /* is it a share of the larger of two values? */
  bool circular; /* are they angles, in degrees? */
} Tolerance;

@ |scan_number| tells how many of the |n| bytes make a number, in the form that
\CEE/ knows; 0 if none do. It needs no zero at the end of the text, so it can
pick a number out of the middle of a line.

@<Functions that both uses of \.{vfvote} call@>=
size_t scan_number(const char *text, size_t n, Number *v);
void round_number(double x, int digits, Number *v);
bool is_same_number(const Number *a, const Number *b);
bool is_within(const Tolerance *t, const Number *a, const Number *b);
double distance_between(const Number *a, const Number *b);

@ We drop the zeros at both ends, so that equal numbers have equal digits
however they were written. Thus `\.{-020.50}' has the digits 205 and the
exponent~$-1$. A number too small for a |double| is taken to be zero, and has
no digits.

@(vfvote-number.c@>=
#include "vfvote.h"
@<The function |nearest_double|@>@;
size_t scan_number(const char *text, size_t n, Number *v)
{
  bool has_sign = n > 0 && (*text == '-' || *text == '+');
  size_t k = has_sign ? 1 : 0; /* how many bytes we have used */
  v->negative = has_sign && *text == '-';
  v->count = v->exponent = 0;
  @<Collect the digits, or |return| 0@>;
  @<Add the exponent, if one is written@>;
  for (; v->count > 0 && v->digit[v->count - 1] == '0'; v->count--) v->exponent++;
  v->x = v->negative ? -nearest_double(v) : nearest_double(v);
  if (v->x == 0) v->count = v->exponent = 0;
  return k;
}

@<The functions |round_number| and |is_same_number|@>@;

@ Each digit after the point lowers the exponent by one, even if it is a
leading zero and is not kept. There must be at least one digit, on either side
of the point; and a string of more than |MOST_DIGITS| is not taken for a
number.

@<Collect the digits, or |return| 0@>=
int digits = 0;
for (bool fraction = false; k < n; k++)
  if (text[k] == '.' && !fraction) fraction = true;
  else if (!is_digit(text[k])) break;
  else if (++digits > MOST_DIGITS) return 0;
  else {
    if (v->count > 0 || text[k] != '0') v->digit[v->count++] = text[k];
    v->exponent -= fraction;
  }
if (digits == 0) return 0;

@ An `\.e' is part of the number only if digits follow it, perhaps after a
sign; in `\.{3em}' the number is~3. Beyond five figures it makes no difference
how large the exponent is, and so we stop before it can overflow.

@<Add the exponent, if one is written@>=
size_t first = k + 1; /* where its digits would begin */
if (first < n && (text[first] == '-' || text[first] == '+')) first++;
if (first < n && (text[k] == 'e' || text[k] == 'E') && is_digit(text[first])) {
  int power = 0;
  for (k = first; k < n && is_digit(text[k]); k++)
    if (power < 10000) power = 10 * power + (text[k] - '0');
  v->exponent += text[first - 1] == '-' ? -power : power;
}

@ A |double| holds any 15 digits exactly, and any power of ten up to the 22nd.
Then one multiplication or division rounds correctly, and is many times as fast
as the library's general method.

@<The function |nearest_double|@>=
static double nearest_double(const Number *v)
{
  if (v->count > 15 || abs(v->exponent) > 22) {
    char text[MOST_DIGITS + 16];
    snprintf(text, sizeof text, "0%.*se%d", v->count, v->digit, v->exponent);
    return strtod(text, NULL);
  }
  double whole = 0, power = 1;
  for (int k = 0; k < v->count; k++) whole = 10 * whole + (v->digit[k] - '0');
  for (int k = 0; k < abs(v->exponent); k++) power *= 10;
  return v->exponent < 0 ? whole / power : whole * power;
}

@ A value that we have computed gets its digits by being printed and read back.
Two numbers are the same if their digits are; comparing the |double|s first
settles the sign, and most cases. For sameness, one NaN is as good as another.

@<The functions |round_number| and |is_same_number|@>=
void round_number(double x, int digits, Number *v)
{
  char text[32];
  snprintf(text, sizeof text, "%.*g", digits, x);
  scan_number(text, strlen(text), v);
}

bool is_same_number(const Number *a, const Number *b)
{
  if (a->x != b->x) return isnan(a->x) && isnan(b->x);
  if (a->count != b->count || a->exponent != b->exponent) return false;
  return memcmp(a->digit, b->digit, (size_t)a->count) == 0;
}

@ The |double|s settle nearly every comparison, since their errors are below
one part in~$10^{15}$. Only when the gap is within one part in~$10^{12}$ of
what is allowed do we work it out in decimal.

@(vfvote-compare.c@>=
#include <float.h>
#include "vfvote.h"
@<Functions that add decimals exactly@>@;
bool is_within(const Tolerance *t, const Number *a, const Number *b)
{
  static const Number one = {1, false, 1, 0, "1"}, turn = {360, false, 2, 1, "36"};
  if (!isfinite(a->x) || !isfinite(b->x)) return is_same_number(a, b);
  const Number *scale = fabs(a->x) > fabs(b->x) ? a : b;
  if (!t->relative) scale = &one;
  int turns = t->circular ? (int)lround((a->x - b->x) / turn.x) : 0;
  double gap = fabs(a->x - b->x - turns * turn.x);
  double allowed = t->size.x * fabs(scale->x);
  if (fabs(gap - allowed) > 1e-12 * (fabs(a->x) + fabs(b->x) + allowed) + DBL_MIN) return gap < allowed;
  @<Compare the gap with what is allowed exactly, and |return|@>;
}

@<The function |distance_between|@>@;

@ Let $d$ be $a-b$, less any whole turns. We want to know whether $\vert
d\vert$ is at most the allowance, and so we form the allowance minus $d$, and
then plus~$d$; neither may be negative. The allowance is a product, which we
get by long multiplication, one digit of the tolerance at a time.

@<Compare the gap with what is allowed exactly, and |return|@>=
for (int sign = -1; sign <= 1; sign += 2) {
  Sum spare = {{0}, PLACES, 0};
  for (int k = 0; k < t->size.count; k++) {
    int digit = t->size.digit[k] - '0';
    int place = t->size.exponent + t->size.count - 1 - k;
    add(&spare, scale, scale->negative ? -digit : digit, place);
  }
  add(&spare, a, -sign, 0);
  add(&spare, b, sign, 0);
  add(&spare, &turn, sign * turns, 0);
  if (signbit(total(&spare))) return false;
}
return true;

@ A |Sum| is an addition as a child sets it out, with a column for each power
of ten, before any carrying has been done. A finite number has no digit above
$10^{308}$; and none below $10^{-724}$, or it would have been taken for zero.
There is room for the product of two such.

@<Functions that add decimals exactly@>=
enum { @+UNITS = 1460, PLACES = UNITS + 640@+ };
typedef struct {
  int column[PLACES];
  int low, high; /* the columns that have been used */
} Sum;
static void add(Sum *s, const Number *v, int factor, int shift) /* times ten to the |shift| */
{
  int low = UNITS + v->exponent + shift, high = low + v->count - 1;
  for (int k = 0; k < v->count; k++) s->column[high - k] += (v->digit[k] - '0') * (v->negative ? -factor : factor);
  if (low < s->low) s->low = low;
  if (high > s->high) s->high = high;
}

@ We add up from the left, where the columns cancel. Once the total has
seventeen figures, the rest can change neither its sign nor its nearest
|double| by much.

@<Functions that add decimals exactly@>=
static double total(const Sum *s)
{
  int64_t leading = 0;
  int k = s->high;
  for (; k >= s->low && llabs(leading) < INT64_C(10000000000000000); k--) leading = 10 * leading + s->column[k];
  return leading == 0 ? 0 : (double)leading * pow(10, k + 1 - UNITS);
}

@ The median needs true distances. Two numbers of more than 15 digits may be so
close that their difference is lost in their |double|s; only then do we
subtract in decimal.

@<The function |distance_between|@>=
double distance_between(const Number *a, const Number *b)
{
  double rough = fabs(a->x - b->x);
  if ((a->count <= 15 && b->count <= 15) || !(rough < 1e-12 * fabs(a->x))) return rough;
  Sum difference = {{0}, PLACES, 0};
  add(&difference, a, 1, 0);
  add(&difference, b, -1, 0);
  return fabs(total(&difference));
}

@* Reading a table. People save tables in many ways, and loggers lose their
power. We keep three rules.
\step{1.} Where a file could mean two things, we stop, and name the option that
settles it.
\step{2.} Damage costs the ballots that it touches, and not the run.
\step{3.} Every guess that we do make, and everything that we pass over, is
told in the summary.
\smallskip\noindent A table goes through a subchapter at each stage: bytes
become lines, lines become rows, and cells become numbers. The first lines are
kept as a {\it sample}, from which the layout is guessed. After that each row
is used and forgotten, so memory stays constant; and a guess is never revised.
@^sample@>

@s Source int
@s TextLine int
@s Note int
@s Row int
@s Table int
@s Logger int
@s Entry int
@s Marker int

@(vfvote-table.h@>=
#include <csv.h>
#include <iconv.h>
#include "vfvote.h"
enum { @+SAMPLE = 200, MOST_COLUMNS = 4096@+ };
@<The type |Note|@>@;
@<The type |Source|@>@;
@<The types |Row| and |Reading|@>@;
@<The type |Table|@>@;
@<Functions that read a table@>@;

@ The third rule is kept by {\it notes}. Each kind has a count, and the first
few lines at which it was met.

@<The type |Note|@>=
enum {
  GARBLED, ZEROS, BAD_BYTES, CUT_SHORT, TOO_WIDE, STRAY_QUOTE, NO_TIME, /* damage */
  EMPTY_ROW, COMMENT, TOTAL, HEADING, /* rows that are passed over */
  NOTE_KINDS, NO_NOTE = NOTE_KINDS
};
enum { @+LINES_NOTED = 3@+ };
typedef struct {
  long count, line[LINES_NOTED];
  char example[48]; /* the text of the first, if it has any */
} Note;

@ Any stage of the reading may make a note. The notes belong to the source, so
that when logs are joined each file has its own.

@<Functions that read a table@>=
void note(Source *s, int kind, long line, const char *text);
void describe_notes(const Source *s);

@ Notes are made as the table is read, and described when it has ended. Both
use the same words for them.

@(vfvote-notes.c@>=
#include "vfvote-table.h"
@<The |kinds| of note@>@;
@<The function |note|@>@;
@<The function |describe_notes|@>@;

@ Each kind of note has a name for the summary. Damage also has some advice,
since what looks like damage is often a wrong guess of ours; and having advice
is what marks a kind as damage.

@<The |kinds| of note@>=
static const struct {
  const char *name, *advice;
} kinds[NOTE_KINDS] = {@/
  {"cells that are not numbers", "see --decimal, --columns, --absent and --values text"},@/
  {"runs of zero bytes", "was the power cut?"},@/
  {"lines with bytes of no character", "see --encoding"},@/
  {"lines cut short", "was the power cut?"},@/
  {"rows with too many cells", "see --delimiter and --skip"},@/
  {"quotation marks never closed", "see --delimiter"},@/
  {"rows with no time", "see --key and --dates"},@/
  {"empty rows", NULL}, {"comments", NULL}, {"totals", NULL},@/
  {"lines of a repeated heading", NULL}};

@ Under \.{--strict}, the first note of damage ends the run. Otherwise we keep
one example and three line numbers, which is enough to find the trouble in an
editor, and only count the rest.
@.strict does not allow...@>

@<The function |note|@>=
void note(Source *s, int kind, long line, const char *text)
{
  Note *n = &s->notes[kind];
  if (n->count == 0 && text) snprintf(n->example, sizeof n->example, ", such as '%.32s'", text);
  if (kinds[kind].advice && s->wishes->strict)@/
    refuse("%s, line %ld: --strict does not allow %s%s; %s",@| s->name, line, kinds[kind].name, n->example, kinds[kind].advice);
  if (n->count < LINES_NOTED) n->line[n->count] = line;
  n->count++;
}

@ The summary has one line for each kind of note that was made, however many
there were. It looks like this:
\listing
damage: lines cut short: 2 (lines 17, 803); was the power cut?
\endlisting

@<The function |describe_notes|@>=
void describe_notes(const Source *s)
{
  for (int k = 0; k < NOTE_KINDS; k++) {
    const Note *n = &s->notes[k];
    if (n->count == 0) continue;
    fprintf(stderr, "  %s: %s: %ld (line%s", kinds[k].advice ? "damage" : "passed over",@|
            kinds[k].name, n->count, n->count > 1 ? "s" : "");
    for (int j = 0; j < n->count && j < LINES_NOTED; j++) fprintf(stderr, "%s %ld", j ? "," : "", n->line[j]);
    fprintf(stderr, "%s)%s", n->count > LINES_NOTED ? ", ..." : "", n->example);
    if (kinds[k].advice) fprintf(stderr, "; %s", kinds[k].advice);
    fputc('\n', stderr);
  }
}

@*1 From bytes to text. A {\it source\/} has three buffers, for bytes as they
come, for the same in {\mc UTF-8}, and for the line that is being put together.
It is {\it live\/} if it is not a plain file, so that we may have to wait for
it.
@^live input@>

@<The type |Source|@>=
@<The type |TextLine|@>@;
typedef struct {
  const Wishes *wishes;
  const char *name, *encoding; /* the latter is |NULL| while all is {\mc ASCII} */
  int fd;
  bool live, ended;
  double deadline; /* when to stop waiting for it, in seconds; 0 for never */
  iconv_t decoder; /* of all the bytes, if their encoding is known from the start */
  iconv_t checker; /* of one line, from {\mc UTF-8}; made when first needed */
  iconv_t legacy; /* likewise, from Windows-1252 */
  char raw[1 << 16], text[1 << 16];
  size_t raw_length, text_length, at; /* |text| has been used up to |at| */
  @<Fields of a source that concern lines@>@;
  Note notes[NOTE_KINDS];
} Source;

@ The later stages see only |text|, and call |refill| when they have used it
up. That function is false if the source has ended, or its deadline has passed,
or we have been interrupted.

@<Functions that read a table@>=
void open_source(Source *s, const Wishes *w, const char *file);
void close_source(Source *s);
void find_encoding(Source *s);
bool refill(Source *s);
void catch_interrupts(void);
int interruption(void); /* the signal that has come, or 0 */

@ This is the only file that reads a table's bytes, and so the only one that
ever waits for them. It therefore also has the care of interrupts.

@(vfvote-bytes.c@>=
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/stat.h>
#include "vfvote-table.h"
@<The function |open_source|@>@;
@<Functions that catch an interrupt@>@;
@<Functions that wait for bytes@>@;
@<The function |close_source|@>@;
@<The function |find_encoding|@>@;
@<The function |refill|@>@;

@ A named pipe is opened without waiting for its writer, who may be opening
others first; and a serial port does not become our terminal.
@.cannot open...@>

@<The function |open_source|@>=
void open_source(Source *s, const Wishes *w, const char *file)
{
  struct stat about;
  bool named = file && strcmp(file, "-") != 0;
  s->wishes = w;
  s->name = named ? file : "standard input";
  s->fd = named ? open(file, O_RDONLY | O_NONBLOCK | O_NOCTTY) : 0;
  if (s->fd < 0 || fstat(s->fd, &about) < 0) refuse("cannot open %s: %s", s->name, strerror(errno));
  s->live = !S_ISREG(about.st_mode);
}

@ A converter that was never needed is null, and one that the system lacks is~$-1$.

@<The function |close_source|@>=
void close_source(Source *s)
{
  const iconv_t converters[] = {s->decoder, s->checker, s->legacy};
  for (size_t k = 0; k < sizeof converters / sizeof *converters; k++)
    if (converters[k] && (intptr_t)converters[k] != -1) iconv_close(converters[k]);
  for (int k = 0; k < s->sampled; k++) free(s->sample[k].text);
  close(s->fd);
}

@ A live log has no end but an interrupt, and the user still wants the summary.
So the handler only makes a note, which it can leave nowhere but in a global
variable. If we are stuck, writing to a reader that has stopped, the alarm will
end us.
@^signals@>

@s sigaction int

@<Functions that catch an interrupt@>=
static volatile sig_atomic_t caught;
static void take_note(int signal_number)
{
  if (!caught) alarm(5);
  caught = signal_number;
}

int interruption(void) {@+return caught;@+}
void catch_interrupts(void)
{
  const int signals[] = {SIGINT, SIGTERM, SIGHUP};
  for (int k = 0; k < 3; k++)
    if (signal(signals[k], take_note) == SIG_IGN) signal(signals[k], SIG_IGN); /* as under \.{nohup} */
}

@ Before we wait we flush the votes, so that each appears as soon as its row
has. A signal ends a |poll|, unless it comes just before; so we look again
every half second.

@<Functions that wait for bytes@>=
static bool await_bytes(const Source *s)
{
  struct pollfd input = {s->fd, POLLIN, 0};
  need(fflush(stdout) == 0, "write the votes");
  while (!caught) {
    double left = s->deadline ? fmax(s->deadline - seconds_now(), 0) : 0.5;
    if (poll(&input, 1, (int)ceil(1000 * left)) > 0) return true;
    if (left == 0) break;
  }
  return false;
}

@ One read adds what there is to |raw|, and the function is true if that was
anything. A serial port that is unplugged gives an error where a pipe would
end; we treat the two alike, so that the user still gets the summary.
@.cannot read...@>

@<Functions that wait for bytes@>=
static bool read_more(Source *s)
{
  while (!s->ended && await_bytes(s)) {
    ssize_t n = read(s->fd, s->raw + s->raw_length, sizeof s->raw - s->raw_length);
    if (n < 0 && errno == EAGAIN) continue;
    if (n < 0 && !(errno == EIO && s->live)) refuse("cannot read %s: %s", s->name, strerror(errno));
    s->ended = n <= 0;
    if (n > 0) s->raw_length += (size_t)n;
    return n > 0;
  }
  return false;
}

@ A byte-order mark tells the encoding. Failing that, {\mc UTF-16} betrays
itself by its zero bytes. The mark of little-endian {\mc UTF-32} begins with
that of {\mc UTF-16}, so the longer must be tried first.
@^encoding@>@^byte-order mark@>

@<The function |find_encoding|@>=
static const char *marked_encoding(Source *s)
{
  while (s->raw_length < 4 && read_more(s)) continue;
  const char *b = s->raw;
  if (s->raw_length < 4) return NULL;
  if (memcmp(b, "\xff\xfe\0\0", 4) == 0 || memcmp(b, "\0\0\xfe\xff", 4) == 0) return "UTF-32";
  if (memcmp(b, "\xff\xfe", 2) == 0 || (b[0] && !b[1] && b[2] && !b[3])) return "UTF-16LE";
  if (memcmp(b, "\xfe\xff", 2) == 0 || (!b[0] && b[1] && !b[2])) return "UTF-16BE";
  return NULL;
}

@ An encoding that the user names overrules any mark. If there is neither, we
make no decoder now, and judge each line as it comes. So a file of plain {\mc
ASCII} can be read on a system that has no converters.
@.unknown encoding...@>

@<The function |find_encoding|@>=
void find_encoding(Source *s)
{
  s->encoding = s->wishes->encoding ? s->wishes->encoding : marked_encoding(s);
  if (!s->encoding) return;
  s->decoder = iconv_open("UTF-8", s->encoding);
  if ((intptr_t)s->decoder == -1)
    refuse("unknown encoding '%s'; 'iconv -l' lists those that this system has",@| s->encoding);
}

@ A read may end in the middle of a character. The odd bytes then stay at the
front of |raw| until the rest arrive.

@<The function |refill|@>=
bool refill(Source *s)
{
  char *to = s->text;
  size_t room = sizeof s->text;
  do {
    char *from = s->raw;
    if (s->decoder) @<Decode as much as we can; put a stand-in for a unit that is no character@>@;
    else {
      to = mempcpy(to, from, s->raw_length);
      s->raw_length = 0;
    }
    memmove(s->raw, from, s->raw_length);
  } while (to == s->text && read_more(s));
  if (to == s->text && s->ended && s->decoder) @<Get what the decoder has held back@>;
  s->at = 0;
  s->text_length = (size_t)(to - s->text);
  return s->text_length > 0;
}

@ The decoder stops at anything that is no character, and we step over one unit
of it, which may be one, two or four bytes. In its place goes the byte 255,
which {\mc UTF-8} never has; so the damage will be noticed when its line is
complete, and we know that line's number.

@<Decode as much as we can; put a stand-in for a unit that is no character@>=
{
  bool bad = iconv(s->decoder, &from, &s->raw_length, &to, &room) == (size_t)-1 && errno == EILSEQ;
  if (bad && room > 0) {
    size_t unit = strstr(s->encoding, "-16") ? 2 : 1;
    if (strstr(s->encoding, "-32")) unit = 4;
    if (unit > s->raw_length) unit = s->raw_length;
    from += unit;
    s->raw_length -= unit;
    *to++ = '\xff';
  }
}

@ Some decoders keep a letter until they know whether an accent follows. And
the file may end within a character.

@<Get what the decoder has held back@>=
{
  iconv(s->decoder, NULL, NULL, &to, &room);
  if (s->raw_length > 0) *to++ = '\xff';
  s->raw_length = 0;
}

@*1 From text to lines. A line remembers how it ended. A logger that loses its
power leaves a line unfinished, and its file system often adds a run of zero
bytes; when the logger is back, it goes on from there. So such a run ends one
line and begins another, and both are suspect.
@^power cut@>

@<The type |TextLine|@>=
typedef struct {
  char *text;
  long number; /* as an editor would count it */
  enum { @+BY_NEWLINE, BY_END_OF_FILE, BY_ZEROS@+ } ending;
  bool after_zeros;
} TextLine;

@ To read the sample again, one has only to set |next| back. While |peeking| is
true, the end of the sample looks like the end of the file. So the guessing can
use the same reader as the voting, and cannot consume a line that the voting
will need.

@<Fields of a source that concern lines@>=
char pending[LONGEST_LINE + 2]; /* the line that is being put together */
char recoded[3 * LONGEST_LINE + 4]; /* the same in {\mc UTF-8}, where a byte may become three */
size_t length, zeros; /* of the |pending| line; of the run that has come after it */
bool after_cr, after_zeros, accented; /* what came just before it; has it a byte above 127? */
long newlines; /* so far */
TextLine sample[SAMPLE], latest; /* the first lines; the one last finished */
int sampled, next; /* how many the sample has; which is to be read next */
bool peeking;

@ A line from |next_line| is good until the next call, unless it is in the
sample, where it stays for the whole run.

@<Functions that read a table@>=
const TextLine *next_line(Source *s);
bool extend_sample(Source *s);

@ Lines come from the sample while any of it is unread, and after that from the
source. So the lines that were used for guessing are voted on in their turn,
even if they came from a pipe that cannot be read twice.

@(vfvote-lines.c@>=
#include "vfvote-table.h"
@<Functions that put a line into {\mc UTF-8}@>@;
@<Functions that put a line together@>@;
const TextLine *next_line(Source *s)
{
  if (s->next < s->sampled) return &s->sample[s->next++];
  return s->peeking ? NULL : fresh_line(s);
}

@<The function |extend_sample|@>@;

@ A file gives its whole sample at once. A live source must give one more line,
and then has a tenth of a second for any others; our caller will come back if
those are not enough to go on. The result is false if there can be no more.
@.cannot allocate memory@>

@<The function |extend_sample|@>=
bool extend_sample(Source *s)
{
  for (const TextLine *line; s->sampled < SAMPLE && (line = fresh_line(s)) != NULL;) {
    if (line->number <= s->wishes->skip) continue;
    TextLine *kept = &s->sample[s->sampled++];
    *kept = *line;
    kept->text = strdup(line->text);
    need(kept->text != NULL, "allocate memory");
    if (s->live && !s->deadline) s->deadline = seconds_now() + 0.1;
  }
  s->deadline = 0;
  return s->sampled < SAMPLE && !s->ended && !interruption();
}

@ A line ends with a carriage return, a line feed, or both. We end it at the
carriage return, and remember to ignore a line feed after it; to look ahead
instead might mean waiting. If the source only pauses, the line stays pending;
and if we are interrupted, it is never finished.

@<Functions that put a line together@>=
@<The functions |add_byte| and |finish_line|@>@;
static const TextLine *fresh_line(Source *s)
{
  while (s->at < s->text_length || refill(s)) {
    char c = s->text[s->at];
    if (c != '\0' && s->zeros > 0) @<Deal with the run of zeros that has ended; |return| the line if it ends that@>;
    s->at++;
    bool second_half = c == '\n' && s->after_cr;
    s->after_cr = c == '\r';
    if (c == '\0') @<Count a zero byte@>@;
    else if (c != '\n' && c != '\r') add_byte(s, c);
    else if (!second_half) return finish_line(s, BY_NEWLINE);
  }
  if (!s->ended || s->length == 0 || interruption()) return NULL;
  return finish_line(s, s->zeros > 0 ? BY_ZEROS : BY_END_OF_FILE);
}

@ A run of zeros is noted once, at its first byte. But a workbook or a
compressed file has zeros too, and is no table at all. We know those by the
other control characters that come before the zeros, in the very first line.
@.a zero byte...@>

@<Count a zero byte@>=
{
  for (size_t k = 0; s->newlines == 0 && s->zeros == 0 && k < s->length; k++)
    if (iscntrl((unsigned char)s->pending[k]) && s->pending[k] != '\t')
      refuse("%s, line 1: a zero byte; is this a text file? Save it as CSV", s->name);
  if (s->zeros++ == 0) note(s, ZEROS, s->newlines + 1, NULL);
}

@ A single zero in the middle of a line is more likely one bad byte, and spoils
only its cell.

@<Deal with the run of zeros that has ended; |return| the line if it ends that@>=
{
  if (s->length > 0 && s->zeros > 1) return finish_line(s, BY_ZEROS);
  if (s->length > 0) add_byte(s, '?');
  else s->after_zeros = true;
  s->zeros = 0;
}

@ A line that is too long is refused as soon as it reaches the limit, for it
may have no end.
@.longer than the limit...@>

@<The functions |add_byte| and |finish_line|@>=
static void add_byte(Source *s, char c)
{
  if (s->length == LONGEST_LINE)
    refuse("%s, line %ld: longer than the limit of %d bytes", s->name, s->newlines + 1, LONGEST_LINE);
  s->accented |= (c & 0x80) != 0;
  s->pending[s->length++] = c;
}

static const TextLine *finish_line(Source *s, unsigned ending)
{
  s->pending[s->length] = '\0';
  TextLine line = {s->accented ? recode(s) : s->pending, s->newlines + 1, ending, s->after_zeros};
  if (begins(line.text, "\xef\xbb\xbf")) line.text += 3; /* a byte-order mark */
  s->latest = line;
  s->newlines += ending == BY_NEWLINE;
  s->length = 0;
  s->after_zeros = s->accented = false;
  return &s->latest;
}

@ With no mark, the first line that is not plain {\mc ASCII} decides between
{\mc UTF-8} and Windows-1252. The order of the trials matters. Almost any bytes
are good Windows-1252, while accented text in that encoding is very seldom good
{\mc UTF-8}. So passing the first test is evidence, and passing the second is
not.

@<Functions that put a line into {\mc UTF-8}@>=
@<The function |convert|@>@;
static char *recode(Source *s)
{
  bool unicode = convert(s, &s->checker, "UTF-8");
  if (!s->encoding) s->encoding = unicode ? "UTF-8" : "Windows-1252";
  bool windows = !s->decoder && strcmp(s->encoding, "Windows-1252") == 0;
  if (!unicode && !(windows && convert(s, &s->legacy, "WINDOWS-1252"))) note(s, BAD_BYTES, s->newlines + 1, NULL);
  return s->recoded;
}

@ A byte that cannot be converted becomes a question mark, and makes the result
false. So does every byte above 127, if the system lacks the converter.

@<The function |convert|@>=
static bool convert(Source *s, iconv_t *how, const char *encoding)
{
  if (!*how) *how = iconv_open("UTF-8", encoding);
  char *from = s->pending, *to = s->recoded;
  size_t left = s->length + 1, room = sizeof s->recoded; /* the final zero too */
  bool whole = true;
  while (left > 0 && ((intptr_t)*how == -1 || iconv(*how, &from, &left, &to, &room) == (size_t)-1)) {
    char c = *from++;
    whole &= !(c & 0x80);
    *to++ = (char)(c & 0x80 ? '?' : c);
    left--;
    room--;
  }
  return whole;
}

@*1 From lines to rows. The splitting is done by \.{libcsv}. A row has two
lengths. The line `\.{7,8,,}' has a |count| of four cells, but only two are
|used|. The first tells a short row from one with empty cells; the second lets
us forgive the commas that a spreadsheet adds at the end.

@<The types |Row| and |Reading|@>=
typedef struct {
  TextLine line; /* where it begins */
  int place; /* which line of the sample that is, if any */
  int count, used;
  int added; /* how many of the cells an Arduino's monitor has put in front */
  bool complete; /* is no quotation open? */
  bool comment;
  char *cell[MOST_COLUMNS], text[3 * LONGEST_LINE + MOST_COLUMNS + 8];
  size_t length; /* of the cells in |text|, each with a zero after it */
} Row;

@ A table has the present row, and what we have decided about the rest. Columns
are counted from~0.

@<The type |Table|@>=
@<The types |Logger| and |Marker|@>@;
typedef struct {
  const Wishes *wishes;
  Source source;
  struct csv_parser parser;
  char delimiter, decimal; /* the latter is 0 until it is known */
  const Logger *logger; /* that wrote it, if we can tell */
  Row row, header; /* |header.count| is 0 if there is none */
  int width; /* columns that have anything in them */
  int top, start; /* where in the sample the names may begin, and the data do */
  int replicas, column[VF_MAX_NTS]; /* how many columns vote, and which */
  int labels, label[VF_MAX_NTS]; /* how many are copied to the output, and which */
  @<What a table remembers of its rows@>@;
} Table;

@ The guessing reads rows with |read_row|, which passes over those that are
blank. The voting uses |read_any_row|, since a row of empty cells should be
noted. Either way a cell beyond the end of a row is taken to be empty.

@<Functions that read a table@>=
bool read_any_row(Table *t);
bool read_row(Table *t);
void reread(Table *t, int place);
static inline const char *cell(const Row *r, int k) {@+return k < r->used ? r->cell[k] : "";@+}
static inline bool numeric(const Table *t) {@+return t->wishes->values != TEXT;@+}
static inline bool repeats_header(const Table *t)
{@+return t->row.length == t->header.length && memcmp(t->row.text, t->header.text, t->row.length) == 0;@+}

@ The parser hands us cells, the cells of a line make a row, and a row may have
to be continued on the next line. We go in that order.

@(vfvote-rows.c@>=
#include "vfvote-table.h"
@<Functions that add a cell to a row@>@;
@<Functions that split a line@>@;
@<The function |read_any_row|@>@;
@<The functions |read_row| and |reread|@>@;

@ Each guess about the layout reads the sample from some |place|, and perhaps
with another delimiter. So |reread| must make the parser forget whatever row it
was in the middle of.

@<The functions |read_row| and |reread|@>=
bool read_row(Table *t)
{
  while (read_any_row(t))
    if (t->row.used > 0) return true;
  return false;
}

void reread(Table *t, int place)
{
  restart_parser(t, '"');
  t->source.next = place;
}

@ Cells lose their outer spaces, even inside quotes, and even the unbreakable
kind that spreadsheets write. That one is two bytes in {\mc UTF-8}; so these
functions give the length of the blank that begins or ends a cell, or~0.

@<Functions that add a cell to a row@>=
static size_t blank_at(const char *p, size_t n)
{
  if (n >= 1 && (*p == ' ' || *p == '\t')) return 1;
  return n >= 2 && memcmp(p, "\xc2\xa0", 2) == 0 ? 2 : 0;
}

static size_t blank_before(const char *end, size_t n)
{
  if (n >= 1 && blank_at(end - 1, 1)) return 1;
  return n >= 2 && blank_at(end - 2, 2) == 2 ? 2 : 0;
}

@ When the delimiter is a space, empty cells are dropped, so that columns may
be lined up with runs of spaces. Such a table must write a marker for a missing
value, or the later cells will slide to the left.

@<Functions that add a cell to a row@>=
static void add_cell(void *bytes, size_t n, void *table)
{
  Table *t = table;
  Row *r = &t->row;
  const char *p = bytes ? bytes : "";
  for (size_t k; (k = blank_at(p, n)) > 0; n -= k) p += k;
  for (size_t k; (k = blank_before(p + n, n)) > 0;) n -= k;
  if (n == 0 && t->delimiter == ' ') return;
  if (r->count++ >= MOST_COLUMNS) return;
  char *copy = memcpy(r->text + r->length, p, n);
  copy[n] = '\0';
  r->cell[r->count - 1] = copy;
  r->length += n + 1;
  if (n > 0) r->used = r->count;
}

@ We give the parser a line at a time, and it calls |add_cell| for each cell
and |end_row| at the end. It keeps its state from one line to the next, so a
row in which a quotation is still open is simply not yet |complete|.

@<Functions that split a line@>=
static void restart_parser(Table *t, char quote)
{
  csv_free(&t->parser);
  csv_init(&t->parser, 0);
  csv_set_delim(&t->parser, (unsigned char)t->delimiter);
  csv_set_quote(&t->parser, (unsigned char)quote);
}

static void end_row(int how, void *table)
{
  (void)how;
  ((Table *)table)->row.complete = true;
}

static bool parse(Table *t, const char *text, unsigned char manner)
{
  csv_set_opts(&t->parser, CSV_REPALL_NL | manner);
  return csv_parse(&t->parser, text, strlen(text), add_cell, end_row, t) == strlen(text) &&@|
    csv_parse(&t->parser, "\n", 1, add_cell, end_row, t) == 1;
}

@ People often save a table from the Arduino's serial monitor, which puts the time
and an arrow before each line, as in
`\.{10:14:50.241 -> 20.5,20.5,35.0}'. The time is a cell of its own, or it
would swallow the first reading. (Between spaces it is one already, and so is
the arrow.) The fences round a table that was pasted from Markdown count as
blank lines.
@^Arduino@>

@<Functions that split a line@>=
static void split_first_line(Table *t)
{
  Row *r = &t->row;
  char *text = r->line.text;
  size_t stamp = strspn(text, "0123456789:.");
  r->count = r->used = 0;
  r->length = 0;
  r->complete = false;
  r->added = stamp >= strlen("10:14:50") && begins(text + stamp, " ->");
  if (r->added && t->delimiter == ' ') r->added++;
  else if (r->added) {
    add_cell(text, stamp, t);
    text += stamp + strlen(" ->");
  }
  if (!begins(text, "```")) parse(t, text, 0);
  else r->complete = true;
}

@ A row is usually one line. If a quotation is still open at the end of it,
there are two possibilities: the mark was a mistake, or the cell really has a
newline in it. We consider them in that order, since the second cannot be
undone.

@<The function |read_any_row|@>=
bool read_any_row(Table *t)
{
  Row *r = &t->row;
  r->place = t->source.next;
  const TextLine *line = next_line(&t->source);
  if (!line) return false;
  r->line = *line;
  split_first_line(t);
  @<Decide whether the row is a |comment|@>;
  if (!r->complete) @<Split the line again without quotation, if its open mark is a stray@>;
  if (!r->complete) @<Read on to the end of the quoted cell@>;
  return r->complete;
}

@ A comment begins with `\.{\#}' or `\.{//}'. But a label such as \.{\#12}, or
a marker such as \.{\#N/A}, must not make a comment of its row; so a `\.{\#}'
counts only if a space follows it, in a table of numbers, or if the line has no
delimiter where the others have.
@^comment, in a table@>

@<Decide whether the row is a |comment|@>=
bool spaced = begins(line->text, "# ") || begins(line->text, "//");
r->comment = (spaced && numeric(t)) || (*line->text == '#' && r->count <= 1 && t->width != 1);

@ A name or a remark in quotes may run over several lines. But a mark that is
open in a comment, or in a line that was cut short, or in one that ends with a
number, will never be closed; and it must not swallow the rows after it.

@<Split the line again without quotation, if its open mark is a stray@>=
{
  const char *last = strrchr(line->text, t->delimiter);
  last = last ? last + 1 + (last[1] == '"') : "";
  double x;
  bool whole = line->ending == BY_NEWLINE && !r->comment;
  if (!whole || (numeric(t) && could_be_number(last, &x))) {
    if (whole && !t->source.peeking) note(&t->source, STRAY_QUOTE, line->number, NULL);
    restart_parser(t, '\0');
    split_first_line(t);
    restart_parser(t, '"');
  }
}

@ Within one line we forgive a mark in the wrong place; across lines we do not.
While we are only guessing, a bad row just ends the sample.
@.a quotation mark is never...@>

@<Read on to the end of the quoted cell@>=
{
  size_t total = strlen(line->text);
  while (!r->complete && (line = next_line(&t->source)) != NULL) {
    total += strlen(line->text) + 1;
    if (total > LONGEST_LINE || !parse(t, line->text, CSV_STRICT)) break;
  }
  if (!r->complete && !t->source.peeking && !interruption())
    refuse("%s, line %ld: a quotation mark is never properly closed", t->source.name, r->line.number);
}

@*1 From cells to numbers. A cell is a number, a {\it marker\/} that stands for
no value, or damage. It becomes a {\it reading}, which is a ballot unless it is
absent or spoiled.
@^marker@>

@s Reading int

@<The types |Row| and |Reading|@>=
typedef struct {
  enum { @+ABSENT, SPOILED, CAST@+ } kind;
  const char *text;
  Number number; /* unless the values are text */
} Reading;

@ The hard part is that point and comma exchange their meanings from one
country to the next.
\table{.22,.3,.3}
Cell & With a decimal point & With a decimal comma\cr \midrule
\.{20.5} & 20.5 & not a number\cr
\.{20,5} & not a number & 20.5\cr
\.{1.234,5} & not a number & 1234.5\cr
\.{0,125} & not a number & 0.125\cr
\.{1,234} & 1234 & 1.234\cr
\endtable
\noindent Only the last kind of cell is in doubt, and a wrong guess there is
wrong by a factor of a thousand. One file is taken to have one mark.
@^decimal mark@>

@<Functions that read a table@>=
bool is_number(const char *text, char decimal, Number *v);
bool could_be_number(const char *text, double *x); /* with either mark */
char mark_shown(const char *text); /* the only mark with which it is a number, or 0 */
bool listed(const char *word, const char *const list[]);
bool first_word_listed(const char *text, const char *stops, const char *const list[]);
bool is_known_marker(const Table *t, const char *text);
void read_cell(Table *t, const char *text, Reading *r);

@ We rewrite a number in the form that \CEE/ knows, unless it has that form
already. `\.{NaN}' and `\.{inf}' are numbers, and will be spoiled; but
hexadecimal, in a table, is more likely an error code.

@(vfvote-cells.c@>=
#include "vfvote-table.h"
@<The function |separator|@>@;
bool is_number(const char *p, char decimal, Number *v)
{
  char plain[MOST_DIGITS], *q = plain, *end;
  size_t length = strlen(p);
  if (length == 0 || length >= sizeof plain) return false;
  if (decimal == '.' && scan_number(p, length, v) == length) return true;
  @<Copy the sign and the whole part to |plain|, without separators@>;
  @<Copy the rest, with a point for the |decimal| mark@>;
  if (scan_number(plain, strlen(plain), v) == strlen(plain)) return true;
  v->count = v->exponent = 0;
  v->x = strtod(plain, &end);
  return !isfinite(v->x) && *end == '\0' && !strpbrk(plain, "xX(");
}

@<Functions that try both decimal marks@>@;
@<Functions that know a marker@>@;
@<The function |first_word_listed|@>@;
@<Functions that make a reading@>@;

@ Thousands may be set off by a space, an apostrophe, or whichever of point and
comma is not the decimal mark. But only in proper groups of three, after a
first group that does not begin with~0. So `\.{1,234,567}' may be a million and
more, but `\.{12,34}' and `\.{0,125}' can only have decimal commas. The
stricter we are here, the more cells there are that can be read in only one
way.

@<Copy the sign and the whole part to |plain|, without separators@>=
size_t sign = begins(p, "\xe2\x88\x92") ? 3 : strspn(p, "+-") > 0; /* the first is a true minus */
if (sign) *q++ = *p == '+' ? '+' : '-';
p += sign;
size_t digits = strspn(p, "0123456789");
bool grouped = digits >= 1 && digits <= 3 && *p != '0';
q = mempcpy(q, p, digits);
p += digits;
for (size_t n; grouped && (n = separator(p, decimal)) > 0; p += n + 3) q = mempcpy(q, p + n, 3);

@ This function gives the length of a separator of thousands at~|p|, or 0 if
there is none with just three digits after it. The two that are longer than a
byte are the unbreakable spaces, wide and narrow.

@<The function |separator|@>=
static size_t separator(const char *p, char decimal)
{
  size_t n = *p && *p != decimal && strchr(" '.,", *p);
  if (begins(p, "\xc2\xa0")) n = 2;
  if (begins(p, "\xe2\x80\xaf")) n = 3;
  return n > 0 && strspn(p + n, "0123456789") == 3 ? n : 0;
}

@ If a point is left after that, it is neither the decimal mark nor a proper
separator. We must say so here, or |scan_number| would take it for the mark.
The rest may have an exponent, and is judged as \CEE/ would judge it.

@<Copy the rest, with a point for the |decimal| mark@>=
if (*p == decimal) {
  *q++ = '.';
  p++;
}
if (strchr(p, '.')) return false;
strcpy(q, p);

@ While we are guessing the layout the decimal mark is not known, and a cell
counts as a number if it is one with either. A cell that is a number with just
one of them is evidence for that mark.

@<Functions that try both decimal marks@>=
bool could_be_number(const char *text, double *x)
{
  Number v;
  if (!is_number(text, '.', &v) && !is_number(text, ',', &v)) return false;
  *x = v.x;
  return true;
}

char mark_shown(const char *text)
{
  Number v;
  bool point = is_number(text, '.', &v), comma = is_number(text, ',', &v);
  if (point == comma) return 0;
  return point ? '.' : ',';
}

@ Any word is a marker, but some are so common that we can rely on them when we
guess the layout.

@<Functions that know a marker@>=
bool listed(const char *word, const char *const list[])
{
  while (*list && strcasecmp(*list, word) != 0) list++;
  return *list != NULL;
}

bool is_known_marker(const Table *t, const char *text)
{
  static const char *const usual[] = {"", "-", "--", "?", "NA", "N/A", "#N/A", "null", "none", "nil",@|
    "error", "err", "fail", "failed", "missing", "timeout", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", NULL};
  return listed(text, usual) || listed(text, t->wishes->markers);
}

@ Headings and totals are known by their first word, which ends at any of the
|stops|. No word of our lists is as long as fifteen bytes.

@<The function |first_word_listed|@>=
bool first_word_listed(const char *text, const char *stops, const char *const list[])
{
  char first[16];
  snprintf(first, sizeof first, "%.*s", (int)strcspn(text, stops), text);
  return listed(first, list);
}

@ To take any word for an absence could hide a misreading. So we keep a list of
the markers that we meet, and show it in the summary. A user who sees
`\.{high}' there will know that the table was not what we thought.

@<The types |Logger| and |Marker|@>=
typedef struct {
  char text[32];
  long count;
} Marker;

@ The list has a fixed length, like everything else that a table keeps. A
column of free text could otherwise fill the memory with markers.

@<What a table remembers of its rows@>=
Marker markers[MOST_MARKERS + 1]; /* the last stands for all others */

@ Markers are listed in the order in which they first appear, and a count of
zero shows a free place. Long ones are told apart only by their first 31 bytes.

@<Functions that know a marker@>=
static void count_marker(Table *t, const char *text)
{
  Marker *m = t->markers, *others = m + MOST_MARKERS;
  if (!*text) text = "(empty)";
  while (m < others && m->count && strncmp(m->text, text, sizeof m->text - 1) != 0) m++;
  if (m->count++ == 0) snprintf(m->text, sizeof m->text, "%s", m < others ? text : "(others)");
}

@ In a table of text only an empty cell is absent, unless the user names other
markers.

@<Functions that make a reading@>=
@<The function |judge_number|@>@;
void read_cell(Table *t, const char *text, Reading *r)
{
  r->text = text;
  if (!*text || listed(text, t->wishes->markers)) r->kind = ABSENT;
  else r->kind = numeric(t) ? judge_number(t, text, &r->number) : CAST;
  if (r->kind == ABSENT) count_marker(t, text);
}

@ A cell that is not a number is a marker if it has no digit, or begins like a
word; so `\.{offline}' and `\.{E12}' are absent. But `\.{2\#.5}' and `\.{12kg}'
were meant as values. They are spoiled, and noted, since the fault may be in
our reading.

@<The function |judge_number|@>=
static unsigned judge_number(Table *t, const char *text, Number *v)
{
  char custom = t->delimiter == ';' ? ',' : '.';
  if (!t->decimal && strpbrk(text, ".,")) @<Settle the decimal mark by this cell, or ask@>;
  char mark = (char)(t->decimal ? t->decimal : custom);
  if (is_number(text, mark, v)) @<See whether the number is a marker or is out of range, and |return|@>;
  bool digits = strpbrk(text, "0123456789") || strstr(text, "\xef\xbc"); /* full-width ones too */
  if (!digits || isalpha((unsigned char)*text) || *text == '#') return ABSENT;
  note(&t->source, GARBLED, t->row.line.number, text);
  return SPOILED;
}

@ The sample has usually shown the mark. If not, and this cell is like 1,234,
we follow custom where there is one: a comma between semicolons is decimal, and
so is a point between other delimiters.
@.is the mark in...@>

@<Settle the decimal mark by this cell, or ask@>=
{
  t->decimal = mark_shown(text);
  bool doubtful = !t->decimal && is_number(text, custom, v);
  if (doubtful && !strchr(text, custom))@/
    refuse("%s, line %ld: is the mark in '%s' decimal, or for thousands? "@|
           "Give --decimal . or --decimal ,", t->source.name, t->row.line.number, text);
  if (doubtful) t->decimal = custom;
}

@ A wind vane that says 999 or $-6999$ is reporting a fault, and must not be
taken to mean $279^\circ$ or~$201^\circ$. We allow a whole turn on either side
of the usual one. Exact consensus spoils no number, as it compares only what
was written.

@<See whether the number is a marker or is out of range, and |return|@>=
{
  Number marker;
  for (const char *const *m = t->wishes->markers; *m; m++) {
    bool numerical = is_number(*m, mark, &marker) || is_number(*m, '.', &marker);
    if (numerical && is_same_number(v, &marker)) return ABSENT;
  }
  if (t->wishes->values == DEGREES && !(v->x >= -360 && v->x <= 720)) return SPOILED;
  return isfinite(v->x) || t->wishes->algorithm == VFA_EXACT_CONSENSUS ? CAST : SPOILED;
}

@*1 Guessing the layout. Here is a file with no options to help us.
\listing
Boiler log
time;left;mid;right
s;(C);(C);(C)
0;20,5;20,5;20,6
60;20,7;n/a;20,7
120;20,9;35,0;20,9
\endlisting
\noindent Semicolons cut five lines into four cells each, while commas cut only
two alike; so the semicolon wins. The first line is then a title, the second a
row of names, and the third gives units. The name `\.{time}' marks a column of
labels, which leaves three replicas, and `\.{20,5}' settles the decimal mark.
The output is
\listing
time,vote,dissented,spoiled,absent
0,20.5,right,,
60,20.7,,,mid
120,20.9,mid,,
\endlisting
\noindent The questions are answered in that order, each by a fresh pass over
the sample, and no answer is reconsidered in the light of a later one. The
columns have the next subchapter.
@^layout of a table@>

@<Functions that read a table@>=
void find_layout(Table *t);
char find_delimiter(Table *t);
enum { @+TITLE, NAMES, DATA, SPARSE, DOUBTFUL@+ }; /* kinds of row */
typedef struct {
  int filled, numbers, words, repeats; /* cells of each kind */
  int kind;
} Census;
Census take_census(const Table *t);
bool names_a_label(const char *name);

@ A file gives its whole sample at the first try. A live source may give a row
a minute, and we must not wait for two hundred; so we guess again after each
extension, and stop as soon as there are data to vote on. If two delimiters are
then equally good, the user has to choose.
@.could separate the cells...@>
@.has no rows...@>

@(vfvote-layout.c@>=
#include "vfvote-table.h"
@<The function |know_logger|@>@;
@<The function |has_data|@>@;
@<Functions that find the header@>@;
void find_layout(Table *t)
{
  Source *s = &t->source;
  char rival;
  find_encoding(s);
  s->peeking = true;
  bool more;
  do {
    more = extend_sample(s);
    know_logger(t);
    rival = find_delimiter(t);
  } while (more && !has_data(t));
  if (t->width == 0) refuse("%s has no rows, or a quotation mark is never closed", s->name);
  if (rival)@/
    refuse("%s, line %ld: either '%c' or '%c' could separate the cells; "@|
           "choose with --delimiter", s->name, s->sample[t->top].number, t->delimiter, rival);
  find_header(t);
}

@ One row is enough if it has several numbers, or follows a row of names.
Otherwise it may be a greeting, such as `\.{Sensors: 3}', and we wait for
three.

@<The function |has_data|@>=
static bool has_data(Table *t)
{
  int rows = 0;
  bool named = false;
  for (reread(t, t->top); read_row(t);) {
    Census c = take_census(t);
    if (c.kind == TITLE) continue;
    if (c.kind == NAMES && (numeric(t) || !named)) named = true;
    else if (named || c.numbers >= 2 || t->wishes->header != GUESS || ++rows == 3) return true;
  }
  return false;
}

@ Two makers of loggers write headings that look too much like data to be
guessed at. Luckily they sign them.
@^Campbell Scientific@>@^LabVIEW@>

@<The types |Logger| and |Marker|@>=
typedef struct {
  const char *signature; /* how the file begins */
  const char *names; /* how its row of names begins */
  int units; /* how many rows lie between that and the data */
  const char *again; /* the first cell of a heading in mid-file */
} Logger;

@ The signature is at the very start of the file, perhaps in quotes. If we know
it, we move the |top| of the table down to the row of names, and the guessing
never sees the lines above.

@<The function |know_logger|@>=
static void know_logger(Table *t)
{
  static const Logger known[] = {@|
    {"TOA5", "", 2, "TOA5"},@|
    {"LabVIEW Measurement", "X_Value", 0, "Channels"}};
  const Source *s = &t->source;
  if (s->sampled == 0) return;
  const char *first = s->sample[0].text + (*s->sample[0].text == '"');
  for (size_t k = 0; k < sizeof known / sizeof *known; k++)
    if (begins(first, known[k].signature)) t->logger = &known[k];
  if (!t->logger) return;
  t->top = 1;
  while (t->top < s->sampled && !begins(s->sample[t->top].text, t->logger->names)) t->top++;
}

@ A delimiter is scored by the number of rows in the sample that it cuts into
equally many cells, two or more. The columns of those rows are the table. We
take the commonest number of cells, and not the first row's, since the first
row may be a title; of two numbers that are equally common, the one that got
there last wins. A delimiter that leaves eight times as many rows uncut scores
nothing, for it is probably just punctuation.
@^delimiter@>

@(vfvote-delimiter.c@>=
#include "vfvote-table.h"
@<The function |score|@>@;
@<The function |find_delimiter|@>@;

@ The array |rows| counts how many rows have each number of cells, and |used|
how many of those cells ever have anything in them. Comments do not vote. The
function leaves the table set up for this delimiter.

@<The function |score|@>=
static int score(Table *t, char delimiter)
{
  int rows[MOST_COLUMNS + 1] = {0}, used[MOST_COLUMNS + 1] = {0}, best = 1; /* by the number of cells */
  t->delimiter = delimiter;
  t->width = 0;
  for (reread(t, t->top); read_row(t);) {
    int n = t->row.count < MOST_COLUMNS ? t->row.count : MOST_COLUMNS;
    if (n <= t->row.added + 1) n = 1; /* the delimiter has cut nothing */
    if (t->row.used > used[n]) used[n] = t->row.used;
    if (t->row.comment) continue;
    rows[n]++;
    if (n > 1 && (best == 1 || rows[n] >= rows[best])) best = n;
  }
  t->width = used[best];
  return best > 1 && rows[best] >= rows[1] / 8 ? rows[best] : 0;
}

@ The line `\.{1,5;2,5}' is two cells by semicolons and three by commas, and a
file of such lines gives both the same score. So the comma is tried late, and
loses ties. In text a tie is ambiguous, and the result is the |rival|. Spaces
come last, and must more than double the best score, because dates and names
are full of them.

@<The function |find_delimiter|@>=
char find_delimiter(Table *t)
{
  char best = t->wishes->delimiter, rival = 0;
  int most = 0;
  for (const char *d = best ? "" : "\t;|, "; *d; d++) {
    int n = score(t, *d);
    if (*d == ' ' && n <= 2 * most) break;
    if (n > 0 && n == most && !numeric(t)) rival = *d;
    if (n <= most) continue;
    most = n;
    best = *d;
    rival = 0;
  }
  score(t, (char)(best ? best : ','));
  return rival;
}

@ To tell what kind of row we have, we take a census of its cells. A {\it
word\/} is a cell that is neither a number nor a marker that we know. The first
cell is never a word, because it may be a label, such as a date. Repeats are
counted because columns have different names, while replicas mostly have the
same value.

@s Census int

@(vfvote-census.c@>=
#include "vfvote-table.h"
@<The function |names_a_label|@>@;
@<The function |classify|@>@;
Census take_census(const Table *t)
{
  const Row *r = &t->row;
  Census c = {0};
  for (int k = 0; k < r->used; k++) @<Add cell |k| to the census |c|@>;
  c.kind = classify(t, &c);
  return c;
}

@ A cell can be of several kinds at once. In a table of text even a number is a
word, since there it is a value like any other.

@<Add cell |k| to the census |c|@>=
{
  double x;
  bool number = could_be_number(r->cell[k], &x), repeated = false;
  for (int j = 0; j < k; j++) repeated |= r->cell[k][0] && strcmp(r->cell[j], r->cell[k]) == 0;
  c.filled += r->cell[k][0] != '\0';
  c.numbers += number;
  c.repeats += repeated;
  c.words += k > 0 && !(number && numeric(t)) && !is_known_marker(t, r->cell[k]);
}

@ The tests are made in the order of this table, which shows each at work in a
file of four columns.
\table{.34,.14,.46}
Row & Kind & Why\cr \midrule
\.{time,a,b,c,Comment} & names & a label's name comes first, and no number\cr
\.{Boiler log} & title & no number, and not of the table's shape\cr
\.{Run,42} & doubtful & one number, and not of its shape\cr
\.{when,a,b,c} & names & all words\cr
\.{time,1,2,3} & names & a label's name comes first, and it is full\cr
\.{0,7,7,NA} & data & mostly numbers\cr
\.{0,left,right,7} & doubtful & two different words among numbers\cr
\.{0,,,} & sparse & anything else\cr
\endtable
\noindent These are rules of thumb, and some file will defeat them. That is why
the summary says where the data were taken to begin.

@<The function |classify|@>=
static int classify(const Table *t, const Census *c)
{
  const Row *r = &t->row;
  bool misfit = r->count < t->width || r->used > t->width;
  bool labelled = names_a_label(r->cell[0]), all_words = c->words == t->width - 1;
  if (r->comment && (c->numbers > 0 || misfit || !all_words)) return TITLE;
  if (t->width == 1) return c->numbers == 0 && numeric(t) ? NAMES : DATA;
  if (labelled && c->numbers == 0 && c->filled > t->width) return NAMES;
  if (c->numbers == 0 && (c->filled == 1 || misfit)) return TITLE;
  if (c->numbers == 1 && c->filled > 1 && misfit) return DOUBTFUL;
  if (!numeric(t)) return all_words && c->repeats == 0 ? NAMES : DATA;
  if (c->numbers == 0 && all_words && !(is_digit(*r->cell[0]) && c->repeats)) return NAMES;
  if (labelled && c->filled == t->width) return NAMES;
  if (c->numbers > c->words && (c->filled == t->width || c->numbers > 1)) return DATA;
  return c->words - c->repeats > 1 ? DOUBTFUL : SPARSE;
}

@ These words head a column of labels, not of values. A longer name counts if
its first word does, as in `\.{time (s)}'. Short words and `\.{sample}' must
stand alone, since `\.{t 1}' and `\.{sample 2}' are likely names for replicas.

@<The function |names_a_label|@>=
bool names_a_label(const char *name)
{
  static const char *const alone[] = {"id", "row", "key", "seq", "#", "t", "day", "sample",@|
    "record", "recno", "recnum", "x_value", NULL};
  static const char *const leading[] = {"index", "label", "name", "case", "round", "step", "epoch",@|
    "time", "timestamp", "date", "datetime", "year", NULL};
  return listed(name, alone) || first_word_listed(name, " _([", leading);
}

@ The header is a row of names that comes before any data; whatever comes
before it is passed over, sparse rows included. If there is none, a doubtful
row in that place could be names or values, and the user must say.
@^header@>
@.no row looks like data...@>
@.this row could be names...@>

@<Functions that find the header@>=
@<Functions that look at what follows a header@>@;
@<The function |adopt_header|@>@;
static void find_header(Table *t)
{
  const Row *r = &t->row;
  long doubt = 0;
  int wide = -1; /* the place of the last title, if it had more phrases than the table has columns */
  t->start = -1;
  for (reread(t, t->top); read_row(t);) {
    int kind = take_census(t).kind;
    @<Pass over a title, and |continue|@>;
    if (t->start < 0) t->start = r->place;
    @<Adopt a header and |return|, if this row is one or has shown one@>;
    if (kind == DOUBTFUL && !doubt) doubt = r->line.number;
    if (kind == DATA || t->wishes->header == NOT_PRESENT) break;
  }
  if (t->start < 0) refuse("%s: no row looks like data; try --delimiter or --skip", t->source.name);
  if (doubt && t->wishes->header == GUESS)@/
    refuse("%s, line %ld: this row could be names or values; "@|
           "give --header, --no-header, --skip or --values text", t->source.name, doubt);
}

@ Under \.{--no-header}, a row of the table's own width is data whatever it holds.

@<Pass over a title, and |continue|@>=
if (kind == TITLE && (t->wishes->header != NOT_PRESENT || r->count < t->width || r->comment)) {
  wide = r->used > t->width ? r->place : -1;
  continue;
}

@ Under \.{--header} there is one to be found. If we have come to the data
without meeting it, then it was that wide title: it has a name for some column
that the rows leave out.

@<Adopt a header and |return|, if this row is one or has shown one@>=
if (t->wishes->header == PRESENT && kind == DATA && wide >= 0 && numeric(t)) {
  reread(t, wide);
  read_row(t);
}
if (t->wishes->header == PRESENT || (t->wishes->header == GUESS && (kind == NAMES || t->logger))) {
  adopt_header(t);
  return;
}

@ To adopt a header we copy the present row. Its cells are pointers into its
own text, and must be moved along with that. Then we look for where the data
start: a logger that we know has so many rows of units, and otherwise we judge
by what follows.

@<The function |adopt_header|@>=
static void adopt_header(Table *t)
{
  t->header = t->row;
  for (int k = 0; k < t->row.used; k++) t->header.cell[k] = t->header.text + (t->row.cell[k] - t->row.text);
  if (t->row.used > t->width) t->width = t->row.used;
  t->start = t->source.next;
  if (t->logger) {
    t->start += t->logger->units;
    if (t->start > t->source.sampled) t->start = t->source.sampled;
  } else if (!numeric(t)) doubt_names(t);
  else if (t->width > 1) pass_units(t);
}

@ Among numbers, more rows of words may follow the names: a row of units, and
perhaps one that says how each value was taken. Three such rows are more likely
a table of words, which will be refused for having no numbers; so are two, if
nothing follows them.

@<Functions that look at what follows a header@>=
static void pass_units(Table *t)
{
  for (int rows = 0; rows <= 2 && read_row(t); rows++) {
    Census c = take_census(t);
    bool sure = rows > 0 || !*t->row.cell[0] || t->row.comment;
    bool wordy = c.numbers == 0 && c.words > 0 && !is_digit(*t->row.cell[0]) && (c.kind == NAMES || sure);
    if (!wordy || repeats_header(t)) {
      if (rows > 1) t->start = t->row.place;
      return;
    }
    if (!sure && c.repeats == 0) @<Make sure that this row has the signs of units@>;
    if (rows == 0) t->start = t->source.next;
  }
}

@ Units often say the same thing twice. If these do not, and have none of the
usual signs, either row could be the header.
@.this row or the one before...@>

@<Make sure that this row has the signs of units@>=
{
  for (int k = 0; k < t->width; k++)
    for (const char *p = cell(&t->row, k); *p; p++) sure |= strchr("%/([-", *p) || (*p & 0x80);
  if (!sure && t->wishes->header == PRESENT) return;
  if (!sure)@/
    refuse("%s, line %ld: this row or the one before could be the header; "@|
           "give --skip or --header", t->source.name, t->row.line.number);
}

@ Among text, a name that turns up again as a value was probably a value all along.
@.this row could be names...@>

@<Functions that look at what follows a header@>=
static void doubt_names(Table *t)
{
  if (t->wishes->header != GUESS || names_a_label(t->header.cell[0])) return;
  while (read_row(t))
    for (int k = 1; k < t->row.used; k++)
      if (strcmp(t->row.cell[k], cell(&t->header, k)) == 0)@/
        refuse("%s, line %ld: this row could be names or values; "@|
               "give --header or --no-header", t->source.name, t->header.line.number);
}

@*1 Choosing the columns. The user may choose the replicas, the labels, or
both; we guess the rest.

@<Functions that read a table@>=
int take_column(const Table *t, const char **list);
int read_columns(const Table *t, const char *option, const char *list, int column[VF_MAX_NTS]);
void find_columns(Table *t);
void finish_guessing(Table *t);
static inline bool is_among(int k, const int column[], int n)
{
  while (n > 0 && column[n - 1] != k) n--;
  return n > 0;
}
static inline long first_data_line(const Table *t)
{
  return t->start > 0 ? t->source.sample[t->start - 1].number + 1 : t->wishes->skip + 1;
}

@ A list of columns, as given to \.{--columns}, \.{--labels} or \.{--key}, is
parted by commas. No column may be named twice, or its replica would
have two votes.
@.has column N twice@>

@(vfvote-names.c@>=
#include "vfvote-table.h"
@<Functions that find a column by name or number@>@;
@<The function |take_column|@>@;
int read_columns(const Table *t, const char *option, const char *list, int column[VF_MAX_NTS])
{
  int n = 0;
  while (list) {
    int k = take_column(t, &list);
    if (is_among(k, column, n)) refuse("%s has column %d twice", option, k + 1);
    if (n == VF_MAX_NTS) refuse("%s names more than %d columns", option, VF_MAX_NTS);
    column[n++] = k;
  }
  return n;
}

@ But a name may have commas too: a {\mc HOBO} logger writes `\.{Temp, C (LGR
S/N: 1234)}'. So we take the shortest beginning of the list that is a whole
name, or a number, or stands in double quotes. Failing that, the first word of
a name will do. The list is left at the next item, or |NULL|.
@^HOBO@>@.has no column...@>

@<The function |take_column|@>=
int take_column(const Table *t, const char **list)
{
  const char *name = *list + strspn(*list, " ");
  const char *closing = *name == '"' ? strchr(name + 1, '"') : NULL;
  if (closing) name++;
  size_t first = closing ? (size_t)(closing - name) : strcspn(name, ","); /* the shortest item */
  size_t n = first;
  int found = closing ? -1 : numbered_column(t, name, n);
  @<Lengthen the item, a comma at a time, until it is a column's whole name@>;
  if (found < 0) {
    n = first;
    found = column_called(t, name, n, false);
  }
  if (found < 0)@/
    refuse("%s has no column called '%.*s'%s", t->source.name, (int)n, name,@| t->header.count ? "" : ", nor a header; try --header");
  const char *comma = strchr(name + n, ',');
  *list = comma ? comma + 1 : NULL;
  return found;
}

@ An item in quotes has said where it ends, and gets just one try.

@<Lengthen the item, a comma at a time, until it is a column's whole name@>=
while (found < 0) {
  found = column_called(t, name, n, true);
  if (found >= 0 || closing || !name[n]) break;
  n += 1 + strcspn(name + n + 1, ",");
}

@ This function finds the column whose name is the first |n| bytes of |name|;
or, if it need not be |whole|, whose name begins with those and then a break.
Letters may be in either case. We look at every column even after a match,
since a name that fits two must not be given to the first in silence.
@.two columns are called...@>

@<Functions that find a column by name or number@>=
static int column_called(const Table *t, const char *name, size_t n, bool whole)
{
  int found = -1;
  for (int k = 0; n > 0 && k < t->header.used; k++) {
    const char *candidate = t->header.cell[k];
    if (strncasecmp(candidate, name, n) != 0) continue;
    bool goes_on = whole ? candidate[n] != '\0' : isalnum((unsigned char)candidate[n]);
    if (goes_on) continue;
    if (found >= 0)@/
      refuse("%s, line %ld: two columns are called '%.*s'; use numbers",@| t->source.name, t->header.line.number, (int)n, name);
    found = k;
  }
  return found;
}

@ The user counts columns from~1, and we from~0. An item that is all digits is
always a number, even if some column has it for a name; that column can be had
by putting the name in quotes.

@<Functions that find a column by name or number@>=
static int numbered_column(const Table *t, const char *name, size_t n)
{
  char *end;
  long number = strtol(name, &end, 10);
  if (end != name + n) return -1;
  if (number < 1 || number > t->width)
    refuse("%s has no column '%.*s'; they are 1 to %d", t->source.name, (int)n, name, t->width);
  return (int)number - 1;
}

@ If the user chooses only the replicas, the first column is a label unless it
was chosen.

@(vfvote-columns.c@>=
#include "vfvote-table.h"
@<The function |survey|@>@;
@<Functions that guess the columns@>@;
void find_columns(Table *t)
{
  const Wishes *w = t->wishes;
  if (w->labels && *w->labels) t->labels = read_columns(t, "--labels", w->labels, t->label);
  if (w->columns) t->replicas = read_columns(t, "--columns", w->columns, t->column);
  else guess_replicas(t);
  if (w->columns && !w->labels && !is_among(0, t->column, t->replicas)) t->labels = 1;
}

@<The function |finish_guessing|@>@;

@ To guess, we survey a column of the sample. A {\it counter\/} goes up in
equal steps, and is {\it alone\/} if it never equals another cell in its row.
Any two numbers are in equal steps, so we want three rows before we believe in
a counter. The steps may differ by a thousandth, since 0.1, 0.2, 0.3 are not
evenly spaced in binary.
@^counter@>

@s Survey int

@<The function |survey|@>=
typedef struct {
  int rows, numbers, words; /* its cells: all of them, and those of each kind */
  bool counter, rising, alone; /* true until a row shows otherwise */
  double last, stride; /* the latest number; the first step */
} Survey;
static Survey survey(Table *t, int k)
{
  Survey s = {@[.counter@] = true, @[.rising@] = true, @[.alone@] = true};
  for (reread(t, t->start); read_row(t);)
    if (!t->row.comment) @<Add column |k| of this row to the survey@>;
  s.rising &= s.rows >= 3;
  s.counter &= s.rising;
  return s;
}

@ The three flags begin as true, and one row can refute each. The stride is set
by the first two rows.

@<Add column |k| of this row to the survey@>=
{
  const char *text = cell(&t->row, k);
  double x = 0;
  bool number = could_be_number(text, &x);
  s.numbers += number;
  s.words += !number && !is_known_marker(t, text);
  if (s.rows == 1) s.stride = x - s.last;
  s.rising &= number && (s.rows == 0 || x > s.last);
  s.counter &= s.rows == 0 || fabs(x - s.last - s.stride) < s.stride / 1000;
  for (int j = 0; j < t->row.used; j++) s.alone &= j == k || strcmp(text, t->row.cell[j]) != 0;
  s.last = x;
  s.rows++;
}

@ Every column is a replica unless we have a reason to leave it out. To take a
counter for a replica would spoil the vote, and to take a replica for a label
would hide a fault; so when in doubt we ask.
@.more than N replicas...@>

@<Functions that guess the columns@>=
@<The functions |guess_label|, |is_remark| and |stands_apart|@>@;
static void guess_replicas(Table *t)
{
  int label = guess_label(t);
  if (label >= 0 && !t->wishes->labels) t->label[t->labels++] = label;
  for (int k = 0; k < t->width; k++) {
    if (k == label || is_among(k, t->label, t->labels)) continue;
    if (label >= 0 && names_a_label(cell(&t->header, k))) continue;
    Survey s = survey(t, k);
    if (is_remark(t, k, &s)) continue;
    @<Ask about column |k| if it has no numbers, or seems only to count@>;
    if (t->replicas == VF_MAX_NTS) refuse("%s: more than %d replicas; choose with --columns", t->source.name, VF_MAX_NTS);
    t->column[t->replicas++] = k;
  }
  if (t->replicas == 0) refuse("%s: no column is left to vote; choose with --columns", t->source.name);
}

@ Two kinds of column would spoil the vote if we took them for replicas: one
that only counts, and one of words among numbers. We cannot be sure of either,
and so we ask. A live source may have shown us just one row, and a word there
proves nothing; so we then want two.
@.could be a label or a replica...@>
@.holds no numbers...@>

@<Ask about column |k| if it has no numbers, or seems only to count@>=
if (t->replicas == 0 && stands_apart(t, k, &s))@/
  refuse("%s, line %ld: column %d could be a label or a replica; "@|
         "name the replicas with --columns", t->source.name, first_data_line(t), k + 1);
if (numeric(t) && s.numbers == 0 && s.words > (t->source.ended ? 0 : 1))@/
  refuse("%s, line %ld: column %d holds no numbers; "@|
         "give --columns, --absent or --values text", t->source.name, first_data_line(t), k + 1);

@ The label is the first column, if that has no name or no numbers; or else the
first with a label's name, unless most have such names, when the replicas
themselves must be times.
@^label column@>

@<The functions |guess_label|, |is_remark| and |stands_apart|@>=
static int guess_label(Table *t)
{
  Survey first = survey(t, 0);
  bool nameless = t->header.count && !*cell(&t->header, 0);
  if (t->width > 1 && (nameless || (numeric(t) && first.numbers == 0 && first.words > 0))) return 0;
  int label = -1, named = 0;
  for (int k = t->header.used - 1; k >= 0; k--)
    if (names_a_label(t->header.cell[k])) {
      label = k;
      named++;
    }
  return 2 * named > t->width ? -1 : label;
}

@ Loggers add columns for comments and events, such as `\.{Coupler Attached}';
and the Arduino's arrow is one, between spaces.

@<The functions |guess_label|, |is_remark| and |stands_apart|@>=
static bool is_remark(Table *t, int k, const Survey *s)
{
  static const char *const usual[] = {"comment", "comments", "coupler", "host", "button", "started", "stopped", "end", NULL};
  const char *name = cell(&t->header, k);
  if (!numeric(t) || s->numbers > 0) return false;
  reread(t, t->start);
  return first_word_listed(name, " ", usual) || (read_row(t) && k < t->row.added);
}

@ Does the first of the would-be replicas behave unlike the second, and like a
clock? Rising is not enough, for three replicas of a rising temperature all
rise. What gives a clock away is that it keeps no company. In the rows
`\.{1,7,7,7}', `\.{2,5,5,5}', `\.{3,8,8,9}' the first column counts and the
second does not. An even number of columns is itself suspicious, since replicas
usually come in odd numbers. After a label we suspect only a counter of
records, which goes up by ones.

@<The functions |guess_label|, |is_remark| and |stands_apart|@>=
static bool stands_apart(Table *t, int k, const Survey *first)
{
  Survey second = survey(t, k + 1);
  if (k > 0 || t->labels > 0) {
    bool counts_records = first->counter && first->stride == 1 && first->alone;
    return numeric(t) && t->width - k > 3 && counts_records && second.stride != 1;
  }
  bool even = t->width % 2 == 0;
  bool outsider = first->rows >= 2 && first->alone && !second.alone;
  if (t->width <= 2) return false;
  if (!numeric(t)) return outsider && (even || first->rows >= 3);
  if (first->counter && !second.counter) return first->alone || even;
  return first->rising && ((even && outsider) || (first->rows >= 8 && first->alone && !second.rising));
}

@ The decimal mark is learnt last, and only from the replicas, since a label
such as `\.{3.10}' must not decide how the values are read. The cells vote on
it, for one of them may be damaged. Then we go back to the first row of data,
for good.

@<The function |finish_guessing|@>=
void finish_guessing(Table *t)
{
  int points = 0, commas = 0;
  for (reread(t, t->start); read_row(t);)
    for (int k = 0; k < t->replicas && !t->row.comment; k++) {
      char mark = mark_shown(cell(&t->row, t->column[k]));
      points += mark == '.';
      commas += mark == ',';
    }
  t->decimal = t->wishes->decimal;
  if (!t->decimal && points != commas) t->decimal = points > commas ? '.' : ',';
  t->source.peeking = false;
  reread(t, t->start);
}

@*1 From rows to readings. Not every row after the heading is data. There may
be comments, totals, the heading over again, or what is left of a row after a
power cut. This last stage passes over those, and hands on one reading for each
replica.

@<Functions that read a table@>=
bool next_readings(Table *t, Reading readings[]); /* one for each replica; false at the end */
static inline bool is_short(const Table *t) /* does the row end before some replica's cell? */
{
  for (int k = 0; k < t->replicas; k++)
    if (t->column[k] >= t->row.count) return true;
  return false;
}

@ A row is judged partly by those above it: a cell may be shorter than usual,
or a label may be a word where there were numbers. These few fields are all
that we remember of them.

@<What a table remembers of its rows@>=
long rows, short_rows; /* of data; those of them that had too few cells */
bool numbered; /* did the last one have a label that began with a digit? */
bool in_heading; /* are we in a logger's heading, in mid-file? */
size_t shortest[VF_MAX_NTS]; /* the length of the shortest number of each replica, or 0 */

@ A short row has its last ballots absent. In a long one, perhaps two rows that
have run together, there is no telling which cell is whose.

@(vfvote-readings.c@>=
#include "vfvote-table.h"
@<Functions that know a row that is not data@>@;
@<The function |is_cut_off|@>@;
bool next_readings(Table *t, Reading readings[])
{
  const Row *r = &t->row;
  do {
    if (!read_any_row(t)) return false;
  } while (is_passed_over(t));
  if (numeric(t)) @<Refuse a second header that has the names in another order@>;
  if (r->used > t->width) note(&t->source, TOO_WIDE, r->line.number, NULL);
  @<Find which replica's cell was |cut| off, if any@>;
  for (int k = 0; k < t->replicas; k++)
    if (r->used > t->width || k == cut) readings[k].kind = SPOILED;
    else @<Read the cell of replica |k|, and remember its length@>;
  t->rows++;
  t->short_rows += is_short(t);
  t->numbered = t->labels > 0 && is_digit(*cell(r, t->label[0]));
  return true;
}

@ Only a cell that casts a ballot sets the standard of length. A marker such as
`\.-' is short by nature, and would make every cut number look whole.

@<Read the cell of replica |k|, and remember its length@>=
{
  read_cell(t, cell(r, t->column[k]), &readings[k]);
  size_t length = strlen(readings[k].text);
  if (readings[k].kind == CAST && (t->shortest[k] == 0 || length < t->shortest[k])) t->shortest[k] = length;
}

@ A line that has lost its end may have `\.2' where the sensor said~21.5. That
is a good number, and must not be allowed to vote. Only the last cell of a line
with no newline can have suffered so.

@<Find which replica's cell was |cut| off, if any@>=
int cut = -1;
if (r->line.ending != BY_NEWLINE) {
  for (int k = 0; k < t->replicas; k++)
    if (t->column[k] == r->count - 1 && is_cut_off(t, k)) cut = k;
  if (cut >= 0 || is_short(t)) note(&t->source, CUT_SHORT, r->line.number, NULL);
}

@ But many a sound file has no newline at its end. There we want evidence: the
cell must be shorter than any above it, and than any other replica's in its
row. Unless the row lacks cells too, we must have seen three above; and a
replica that has no others must be short by two.

@<The function |is_cut_off|@>=
static bool is_cut_off(const Table *t, int k)
{
  const Row *r = &t->row;
  size_t length = strlen(cell(r, t->column[k]));
  if (length == 0 || r->line.ending == BY_ZEROS) return length > 0;
  if (!numeric(t) || is_known_marker(t, cell(r, t->column[k]))) return false;
  for (int j = 0; j < t->replicas; j++) {
    const char *other = cell(r, t->column[j]);
    if (j != k && *other && strlen(other) <= length) return false;
  }
  return length + (t->replicas == 1) < t->shortest[k] && (is_short(t) || t->rows >= 3);
}

@ When logs are joined end to end, a later one may have its columns in another
order. To go on would blame the wrong replicas.
@.a second header...@>

@<Refuse a second header that has the names in another order@>=
{
  int names = 0;
  for (int k = 0; k < t->replicas; k++) {
    const char *text = cell(r, t->column[k]);
    if (!isalpha((unsigned char)*text)) break;
    for (int j = 0; j < t->header.used && names == k; j++) names += strcmp(text, t->header.cell[j]) == 0;
  }
  if (names == t->replicas)@/
    refuse("%s, line %ld: a second header, in another order; "@|
           "vote on each part with its own --columns", t->source.name, r->line.number);
}

@ A blank line needs no remark. Nor does the tail of a row whose head was lost
under zeros, since those have been noted.

@<Functions that know a row that is not data@>=
@<The functions |repeats_heading| and |is_total|@>@;
static bool is_passed_over(Table *t)
{
  const Row *r = &t->row;
  int kind = NO_NOTE;
  if (r->used == 0 && r->count <= 1) return true;
  if (r->line.after_zeros && r->count < t->width) return true;
  if (repeats_heading(t)) kind = HEADING;
  else if (r->used == 0) kind = EMPTY_ROW;
  else if (r->comment) kind = COMMENT;
  else if (is_total(t)) kind = TOTAL;
  if (kind != NO_NOTE) note(&t->source, kind, r->line.number, NULL);
  return kind != NO_NOTE;
}

@ A logger that is started again writes its heading again, and the sample still
has the first. In a table of text with no labels, a row like the header could
be a row of values.

@<The functions |repeats_heading| and |is_total|@>=
static bool repeats_heading(Table *t)
{
  if (!numeric(t)) return t->labels > 0 && repeats_header(t);
  bool inside = t->in_heading || (t->logger && strcmp(cell(&t->row, 0), t->logger->again) == 0);
  t->in_heading = inside && strcmp(cell(&t->row, 0), cell(&t->header, 0)) != 0;
  if (t->in_heading || repeats_header(t)) return true;
  for (int k = 0; k < t->start; k++)
    if (t->row.used > 0 && strcmp(t->row.line.text, t->source.sample[k].text) == 0) return true;
  return false;
}

@ A foot of totals has a word where the other rows had a time or a number.
Where the labels are all words, `\.{total}' may be one of them, and is voted
on.

@<The functions |repeats_heading| and |is_total|@>=
static bool is_total(const Table *t)
{
  static const char *const usual[] = {"total", "totals", "grand", "sum", "average", "avg",@|
    "mean", "median", "min", "minimum", "max", "maximum", "count", NULL};
  const char *text = cell(&t->row, t->labels > 0 ? t->label[0] : 0);
  if (!*text) text = cell(&t->row, 0);
  bool after_numbers = t->labels > 0 ? t->numbered : numeric(t) && t->rows > 0;
  if (!isalpha((unsigned char)*text) || !after_numbers) return false;
  return first_word_listed(text, " :.", usual);
}

@* Voting on tables. After all that, a vote is one call. Rows are independent,
and a row with no vote is not an error: its vote is left empty, and we go on.
The rows come from one table, or from the joining of several; either way each
becomes a |Ballots|, which is judged, written, counted and perhaps drawn.

@s Ballots int
@s Outcome int
@s Account int
@s Plot int

@(vfvote-votes.h@>=
#include "vfvote-table.h"
enum { @+AGREED, DISSENTED, WAS_SPOILED, WAS_ABSENT, FATES@+ }; /* of a ballot */
typedef struct {
  int n, labels; /* how many readings, and how many labels */
  const Reading *reading[VF_MAX_NTS];
  const char *label[VF_MAX_NTS];
} Ballots;
typedef struct {
  const Reading *vote; /* one of the ballots, or the |mean|; |NULL| if there is none */
  Reading mean;
  uint64_t set[FATES]; /* bit $k$ is replica $k$ */
} Outcome;
typedef struct Plot Plot;
@<The type |Account|@>@;
@<Functions that vote on tables@>@;

@ Here is the plan. An interrupt ends the reading at a whole row; we finish as
usual, and then die of that signal, as a shell expects.
@.cannot write the votes@>

@(vfvote-tables.c@>=
#include <signal.h>
#include "vfvote-votes.h"
@<The function |vote_on_table|@>@;
int vote_on_tables(const Wishes *w)
{
  Account account = {@[.wishes@] = w};
  catch_interrupts();
  if (w->chart) account.plot = open_plot(w);
  if (w->file_count > 1) vote_on_logs(&account);
  else vote_on_table(&account);
  summarise(&account);
  if (account.plot) draw_plot(account.plot, &account);
  free(account.plot);
  if (interruption()) {
    signal(interruption(), SIG_DFL);
    raise(interruption());
  }
  return 0;
}

@ A single table is opened, guessed at, and then voted on row by row. The same
readings are filled again for each row, so the ballots can point to them once
for all.

@<The function |vote_on_table|@>=
static void vote_on_table(Account *a)
{
  static Table table; /* too large for the stack */
  Table *t = &table;
  Reading readings[VF_MAX_NTS];
  t->wishes = a->wishes;
  open_source(&t->source, a->wishes, a->wishes->files[0]);
  find_layout(t);
  find_columns(t);
  finish_guessing(t);
  @<Name the replicas and the labels, and write the header@>;
  while (next_readings(t, readings)) {
    for (int k = 0; k < t->labels; k++) b.label[k] = cell(&t->row, t->label[k]);
    vote_on_row(a, &b);
  }
  need(fflush(stdout) == 0 && !ferror(stdout), "write the votes");
  describe_table(t);
  a->short_rows = t->short_rows;
}

@ A replica with no name, or a very long one, goes by the number of its column.

@<Name the replicas and the labels, and write the header@>=
Ballots b = {t->replicas, t->labels, {NULL}, {NULL}};
for (int k = 0; k < t->replicas; k++) {
  name_replica(a, cell(&t->header, t->column[k]), t->column[k] + 1);
  b.reading[k] = &readings[k];
}
for (int k = 0; k < t->labels; k++) {
  const char *name = cell(&t->header, t->label[k]);
  b.label[k] = *name ? name : "label";
}
write_header(&b);

@ The subchapters that follow define these functions, in this order: judging,
writing, the account and its summary, joining, and the chart. Only the first
knows anything about voting.

@<Functions that vote on tables@>=
void judge(const Wishes *w, const Ballots *b, Outcome *o);
void write_header(const Ballots *b);
void write_row(const Account *a, const Ballots *b, const Outcome *o);
void name_replica(Account *a, const char *name, int number);
void vote_on_row(Account *a, const Ballots *b);
void describe_table(const Table *t);
void summarise(const Account *a);
void vote_on_logs(Account *a);
Plot *open_plot(const Wishes *w);
void plot_row(Plot *p, const Ballots *b, const Outcome *o);
void draw_plot(Plot *p, const Account *a);

@*1 Judging a row. The rules compare a distance with \eps; but our tolerance
may be relative, and is exact in decimal, so agreement is not a matter of any
one distance. Luckily no rule needs both. The majorities and the plurality ask
only who agrees; the median and the averages ask only how far apart. So we let
the library choose the vote, with the metric that its rule needs, and then see
for ourselves who agrees with it. The mid-value is a median with which most
agree.

@(vfvote-judge.c@>=
#include "vfvote-votes.h"
@<The type |Entry|, and its metrics@>@;
@<The functions |choose_reading| and |choose_mean|@>@;
void judge(const Wishes *w, const Ballots *b, Outcome *o)
{
  bool average = w->algorithm == VFA_WEIGHTED_AVG || w->algorithm == VFA_SIMPLE_AVERAGE;
  o->vote = average ? choose_mean(w, b, &o->mean) : choose_reading(w, b);
  @<Sort the ballots into the four sets@>;
  if (w->algorithm == VFA_MID_VALUE && 2 * __builtin_popcountll(o->set[AGREED]) <= b->n) {
    o->vote = NULL;
    o->set[AGREED] = o->set[DISSENTED] = 0;
  }
}

@ An average is rounded to 15 digits before anybody is measured against it,
since the rest are noise.

@<Sort the ballots into the four sets@>=
memset(o->set, 0, sizeof o->set);
Entry vote = {o->vote, w};
for (int k = 0; k < b->n; k++) {
  Entry entry = {b->reading[k], w};
  uint64_t bit = UINT64_C(1) << k;
  if (entry.reading->kind == ABSENT) o->set[WAS_ABSENT] |= bit;
  else if (entry.reading->kind == SPOILED) o->set[WAS_SPOILED] |= bit;
  else if (o->vote) o->set[disagreement(&entry, &vote) == 0 ? AGREED : DISSENTED] |= bit;
}

@ A metric is given nothing but two ballots, so each ballot carries the wishes
with it.

@<The type |Entry|, and its metrics@>=
typedef struct {
  const Reading *reading;
  const Wishes *wishes;
} Entry;
static bool is_same(const Wishes *w, const Reading *a, const Reading *b)
{
  return w->values == TEXT ? strcmp(a->text, b->text) == 0 : is_same_number(&a->number, &b->number);
}

static double disagreement(void *x, void *y)
{
  const Entry *a = x, *b = y;
  if (is_same(a->wishes, a->reading, b->reading)) return 0;
  if (a->wishes->values == TEXT) return 1;
  return is_within(&a->wishes->tolerance, &a->reading->number, &b->reading->number) ? 0 : 1;
}

@ Texts of different lengths are farther apart than any of the same length, as
they are in a farm.

@<The type |Entry|, and its metrics@>=
static double remoteness(void *x, void *y)
{
  const Reading *a = ((const Entry *)x)->reading, *b = ((const Entry *)y)->reading;
  const Wishes *w = ((const Entry *)x)->wishes;
  if (w->values == NUMBERS) return distance_between(&a->number, &b->number);
  if (w->values == DEGREES) return VF_distance_degrees((void *)&a->number.x, (void *)&b->number.x);
  return strlen(a->text) == strlen(b->text) ? disagreement(x, y) : INFINITY;
}

@ For any rule but an average, the vote is one of the readings. Identical
ballots must win (\secref{identical}), and the library knows them by their
bytes; so the entries for readings of equal value must point to the same one.

@<The functions |choose_reading| and |choose_mean|@>=
static const Reading *choose_reading(const Wishes *w, const Ballots *b)
{
  bool median = w->algorithm == VFA_MEDIAN || w->algorithm == VFA_MID_VALUE;
  VF_rule_t rule = {median ? VFA_MEDIAN : w->algorithm, 0, 1, median ? remoteness : disagreement};
  Entry entries[VF_MAX_NTS], vote;
  VF_ballot_t ballots[VF_MAX_NTS];
  VF_result_t result;
  for (int k = 0; k < b->n; k++) @<Make |ballots[k]|, from the first reading that has its value@>;
  VF_vote(&rule, ballots, b->n, &vote, &result);
  return result.vote ? vote.reading : NULL;
}

@ Thus `\.{20.50}' and `\.{20.5}' become twins. A reading that is absent or
spoiled gives no ballot; the library counts both as absent, and we tell them
apart ourselves afterwards.

@<Make |ballots[k]|, from the first reading that has its value@>=
{
  const Reading *r = b->reading[k];
  int j = 0;
  while (r->kind == CAST && j < k && !(ballots[j].data && is_same(w, r, b->reading[j]))) j++;
  entries[k].reading = b->reading[j];
  entries[k].wishes = w;
  ballots[k].data = r->kind == CAST ? &entries[k] : NULL;
  ballots[k].size = sizeof(Entry);
}

@ An average cannot be exact in decimal anyway, so for the two averages we give
the library plain |double|s. The vote is then nobody's reading, and is built in
a place that the caller supplies.

@<The functions |choose_reading| and |choose_mean|@>=
static const Reading *choose_mean(const Wishes *w, const Ballots *b, Reading *mean)
{
  VF_rule_t rule = {w->algorithm, 0, w->scaling, VF_distance_double};
  VF_ballot_t ballots[VF_MAX_NTS];
  VF_result_t result;
  double x;
  for (int k = 0; k < b->n; k++) {
    ballots[k].data = b->reading[k]->kind == CAST ? &b->reading[k]->number.x : NULL;
    ballots[k].size = sizeof x;
  }
  VF_vote(&rule, ballots, b->n, &x, &result);
  if (!result.vote) return NULL;
  round_number(x, 15, &mean->number);
  mean->number.x = x;
  return mean;
}

@*1 Writing the votes. Each row has its labels, the vote, and three lists of
culprits.

@(vfvote-write.c@>=
#include "vfvote-votes.h"
@<Functions that write a cell@>@;
@<The functions |write_header| and |write_row|@>@;

@ The output is always in one form, with commas between cells and a point for
the decimal mark, whatever the input was. A row with no vote has that cell
empty, and still names the replicas that were spoiled or absent.

@<The functions |write_header| and |write_row|@>=
void write_header(const Ballots *b)
{
  put_labels(b);
  puts("vote,dissented,spoiled,absent");
}

void write_row(const Account *a, const Ballots *b, const Outcome *o)
{
  put_labels(b);
  if (o->vote && a->wishes->values == TEXT) put_text(o->vote->text);
  else if (o->vote) put_number(&o->vote->number, o->vote != &o->mean);
  for (int fate = DISSENTED; fate < FATES; fate++) put_culprits(a, o->set[fate]);
  putchar_unlocked('\n');
}

@ A spreadsheet takes a cell that begins with one of four signs for a formula,
and runs it. Text that came from the input must not have that power, so it gets
an apostrophe in front. A plain negative number is left alone.
@^spreadsheet formula@>

@<Functions that write a cell@>=
static void put_text(const char *text)
{
  Number v;
  const char *start = text + strspn(text, " \t\r\n");
  bool formula = *start && strchr("=+-@@", *start) && !(is_digit(start[1]) && is_number(text, '.', &v));
  bool quoted = formula || strpbrk(text, ",;\t\"\r\n");
  if (quoted) fputs(formula ? "\"'" : "\"", stdout);
  for (; *text; text++) {
    if (*text == '"') putchar_unlocked('"');
    putchar_unlocked(*text);
  }
  if (quoted) putchar_unlocked('"');
}

@ Fifteen digits give back any decimal that was written with no more, so 20.7
comes out as it went in; and seventeen are enough for every |double|. A whole
number that needs still more is given as it was |written|.

@<Functions that write a cell@>=
static void put_number(const Number *v, bool written)
{
  char text[32];
  Number back;
  for (int digits = 15; digits <= 17; digits++) {
    snprintf(text, sizeof text, "%.*g", digits, v->x);
    if (!scan_number(text, strlen(text), &back) || back.x == v->x) break;
  }
  if (written && isfinite(v->x) && v->exponent >= 0 && !is_same_number(&back, v)) {
    printf("%s%.*s", v->negative ? "-" : "", v->count, v->digit);
    for (int k = 0; k < v->exponent; k++) putchar_unlocked('0');
  } else fputs(text, stdout);
}

@ Several culprits share a cell, and are joined by plus signs, which need no
quoting. Their names came from the input, and so go through |put_text| like any
other.

@<Functions that write a cell@>=
static void put_culprits(const Account *a, uint64_t set)
{
  char text[sizeof a->names + 3 * VF_MAX_NTS], *p = text;
  *p = '\0';
  putchar_unlocked(',');
  for (int k = 0; set >> k; k++) {
    if (!(set >> k & 1)) continue;
    if (p > text) p = stpcpy(p, " + ");
    p = stpcpy(p, a->names[k]);
  }
  put_text(text);
}

static void put_labels(const Ballots *b)
{
  for (int k = 0; k < b->labels; k++) {
    put_text(b->label[k]);
    putchar_unlocked(',');
  }
}

@*1 The summary. A replica is counted as agreeing or dissenting only in rows
that have a vote, so its four counts may add up to less than the number of
rows. The last three fields are for warnings.

@<The type |Account|@>=
typedef struct {
  const Wishes *wishes;
  Plot *plot;
  int replicas;
  char names[VF_MAX_NTS][64];
  long rows, votes, short_rows; /* all; those with a vote; those with too few cells */
  long counts[VF_MAX_NTS][FATES]; /* how often each replica met each fate */
  long tosses; /* medians that were one of two that disagreed */
  double largest; /* the greatest size of any vote */
  struct { @+long rises;@+ double last;@+ } trend[VF_MAX_NTS]; /* of each replica's values */
} Account;

@ Every row goes through |vote_on_row|, whether it came from one table or from
several logs. It is written at once and then forgotten, except for what it adds
to the account and the chart.

@(vfvote-account.c@>=
#include "vfvote-votes.h"
void name_replica(Account *a, const char *name, int number)
{
  char *place = a->names[a->replicas++];
  if (*name && strlen(name) < sizeof a->names[0]) strcpy(place, name);
  else snprintf(place, sizeof a->names[0], "%d", number);
}

@<The function |is_toss|@>@;
void vote_on_row(Account *a, const Ballots *b)
{
  Outcome o;
  judge(a->wishes, b, &o);
  write_row(a, b, &o);
  if (a->plot) plot_row(a->plot, b, &o);
  @<Add the outcome to the account@>;
}

@ The first row counts as a rise. So a replica has as many rises as there are
rows just if it has gone up in every one, as a counter would.

@<Add the outcome to the account@>=
bool numbers = a->wishes->values != TEXT;
a->rows++;
a->votes += o.vote != NULL;
a->tosses += o.vote && a->wishes->algorithm == VFA_MEDIAN && is_toss(a->wishes, b, &o);
if (o.vote && numbers) a->largest = fmax(a->largest, fabs(o.vote->number.x));
for (int k = 0; k < b->n; k++) {
  for (int fate = 0; fate < FATES; fate++) a->counts[k][fate] += (long)(o.set[fate] >> k & 1);
  if (!numbers || b->reading[k]->kind != CAST) continue;
  a->trend[k].rises += a->rows == 1 || b->reading[k]->number.x > a->trend[k].last;
  a->trend[k].last = b->reading[k]->number.x;
}

@ The median of 85, a missing value and 20.1 is~85, only because that came
first. On a line, the last two disagree just when half of the ballots dissent
on one side of the vote.

@<The function |is_toss|@>=
static bool is_toss(const Wishes *w, const Ballots *b, const Outcome *o)
{
  int counting = __builtin_popcountll(o->set[AGREED] | o->set[DISSENTED]), above = 0, below = 0;
  if (w->values != NUMBERS) return counting == 2 && o->set[DISSENTED];
  for (int k = 0; k < b->n; k++)
    if (o->set[DISSENTED] >> k & 1) {
      if (b->reading[k]->number.x > o->vote->number.x) above++;
      else below++;
    }
  return 2 * above == counting || 2 * below == counting;
}

@ The summary begins with what we took each file to be. All this goes to the
error stream, so that the output is a clean table for the next program.

@(vfvote-summary.c@>=
#include "vfvote-votes.h"
void describe_table(const Table *t)
{
  @<Say how the file is encoded and laid out@>;
  @<Name the columns that neither vote nor label@>;
  for (const Marker *m = t->markers; m <= t->markers + MOST_MARKERS && m->count; m++)
    fprintf(stderr, "%s %s (%ld)", m > t->markers ? "," : "  taken as absent:", m->text, m->count);
  if (t->markers[0].count) fputc('\n', stderr);
  describe_notes(&t->source);
}

@<The function |summarise|@>@;

@ This line states our guesses, so that a wrong one can be seen. Whether there
is a header is the guess most likely to be wrong, and if it was ours we name
the option that reverses it.

@<Say how the file is encoded and laid out@>=
char delimiter[] = {t->delimiter, '\0'};
const char *encoding = t->source.encoding ? t->source.encoding : "ASCII";
fprintf(stderr, "%s: %s, cells separated by '%s'%s", t->source.name, encoding,@|
        t->delimiter == '\t' ? "\\t" : delimiter, t->decimal == ',' ? ", decimal commas" : "");
if (t->header.count) fprintf(stderr, "; header on line %ld", t->header.line.number);
else fputs("; no header", stderr);
if (t->wishes->header == GUESS) fputs(t->header.count ? " (or give --no-header)" : " (or give --header)", stderr);
fprintf(stderr, "; data from line %ld", first_data_line(t));
const char *preface = t->wishes->file_count > 1 ? "; times in column " : "; labels in column ";
for (int k = 0; k < t->labels; k++) fprintf(stderr, "%s%d", k ? "," : preface, t->label[k] + 1);
fputc('\n', stderr);

@ A time of day in the second column, or a fourth sensor, must not be dropped
in silence.

@<Name the columns that neither vote nor label@>=
int unused = 0;
for (int k = 0; k < t->width; k++) {
  if (is_among(k, t->column, t->replicas) || is_among(k, t->label, t->labels)) continue;
  fprintf(stderr, "%s %d", unused++ ? "," : "  not used: column", k + 1);
  if (*cell(&t->header, k)) fprintf(stderr, " (%s)", t->header.cell[k]);
}
if (unused) fputs(t->wishes->file_count > 1 ? "\n" : "; see --columns and --labels\n", stderr);

@ Then comes a line for each replica, which is where a bad sensor shows itself.

@<The function |summarise|@>=
void summarise(const Account *a)
{
  fprintf(stderr, "%ld votes in %ld rows", a->votes, a->rows);
  if (a->short_rows) fprintf(stderr, ", of which %ld were short", a->short_rows);
  fprintf(stderr, "\n%10s %10s %10s %10s  replica\n",@| "agreed", "dissented", "spoiled", "absent");
  for (int k = 0; k < a->replicas; k++) {
    const long *n = a->counts[k];
    fprintf(stderr, "%10ld %10ld %10ld %10ld  %s\n",@| n[AGREED], n[DISSENTED], n[WAS_SPOILED], n[WAS_ABSENT], a->names[k]);
  }
  @<Warn of votes that may not mean what they seem to@>;
}

@ A run can succeed in every row and still mislead. We know three ways: a
tolerance so wide that nothing could dissent; a median of two; and a counter
that was taken for a replica, because the sample was too short to show it.
@.warning...@>

@<Warn of votes that may not mean what they seem to@>=
const Tolerance *t = &a->wishes->tolerance;
if (!t->relative && a->largest > 0 && t->size.x > a->largest && a->wishes->algorithm != VFA_EXACT_CONSENSUS)@/
  fprintf(stderr, "warning: epsilon, %g, is larger than every vote, so almost anything agrees; "@|
          "give a smaller -e, or one such as -e 1%%\n", t->size.x);
if (a->tosses)@/
  fprintf(stderr, "warning: in %ld rows the median was a toss between two values that disagree; "@|
          "-a mid-value gives no vote there\n", a->tosses);
for (int k = 0; k < a->replicas && a->votes >= 3; k++)
  if (a->trend[k].rises == a->rows && a->counts[k][AGREED] == 0)@/
    fprintf(stderr, "warning: '%s' always rises and never agrees; "@|
            "if it is a counter, leave it out with --columns\n", a->names[k]);

@*1 Times. To join logs we must read their times, and no two loggers spell
those alike. We take a time apart into a date, a clock and a zone, in whatever
order they come. These are all the same afternoon:
\listing
2024-03-01T14:05:09.250+01:00    01.03.2024 14:05    3/1/24 02:05:09 PM
Fri Mar 1 14:05:09 UTC 2024      20240301T140509Z    1709301909
\endlisting
\noindent A clock alone will do if all the files have no more, and so will a
plain count of seconds.
@^dates@>

@s Stamp int
@s Instant int
@s tm int
@s time_t int

@(vfvote-times.h@>=
#include <time.h>
#include "vfvote-votes.h"
typedef int64_t Instant; /* microseconds */
enum { @+SECOND = 1000000, DAY = 86400@+ }; /* in microseconds; in seconds */
typedef struct {
  int fields, field[3]; /* of the date, as written */
  bool long_first; /* has the first of them four digits? */
  int named; /* 1 plus the place of a month that is given by name; or 0 */
  bool dotted; /* are they parted by points? */
  bool counted, clocked, zoned; /* is it a plain number? has it a clock? a zone? */
  Instant clock; /* since midnight; or the whole count */
  int offset; /* of the zone, in minutes east */
} Stamp;
bool read_stamp(const char *text, Stamp *s);
bool read_seconds(const char *text, Stamp *s);
DateOrder order_shown(const Stamp *s);
bool find_instant(const Stamp *s, DateOrder order, bool local, Instant *t);

@ Each turn of the loop takes one word, number or sign. The result is false if
the text is no time.

@(vfvote-stamp.c@>=
#include "vfvote-times.h"
@<Functions that read a part of a time@>@;
bool read_stamp(const char *p, Stamp *s)
{
  bool after_clock = false;
  memset(s, 0, sizeof *s);
  while (p && *p) {
    size_t digits = strspn(p, "0123456789");
    bool is_clock = !s->clocked && digits > 0 && ((digits <= 2 && p[digits] == ':') || s->fields == 3);
    if (isalpha((unsigned char)*p)) p = read_word(p, s);
    else if (is_clock) p = read_clock(p, s);
    else if (digits > 0) p = read_field(p, digits, s);
    else if (after_clock && strchr("+-", *p)) p = read_offset(p, s);
    else p = strchr(" ,./-_:", *p) ? p + 1 : NULL;
    if (digits > 0) after_clock = is_clock;
  }
  return p && (s->fields == 3 || (s->fields == 0 && s->clocked));
}

@<The function |read_seconds|@>@;

@ These functions return the place after what they have read, or |NULL|. The
first takes up to two digits, and a colon after them.

@<Functions that read a part of a time@>=
static int two_digits(const char **p)
{
  int value = 0;
  for (int k = 0; k < 2 && is_digit(**p); k++) {
    value = 10 * value + (**p - '0');
    ++*p;
  }
  if (**p == ':' && is_digit((*p)[1])) ++*p;
  return value;
}

static const char *read_offset(const char *p, Stamp *s)
{
  int sign = *p++ == '-' ? -1 : 1;
  if (!is_digit(*p)) return NULL;
  int hours = two_digits(&p);
  s->offset = sign * (60 * hours + two_digits(&p));
  s->zoned = true;
  return p;
}

@ The seconds may be missing, or have a fraction. Midnight may be 24:00, and a
minute may have a leap second.

@<Functions that read a part of a time@>=
static const char *read_clock(const char *p, Stamp *s)
{
  int hours = two_digits(&p);
  if (!is_digit(*p)) return NULL;
  int minutes = two_digits(&p);
  int seconds = two_digits(&p);
  s->clock = (Instant)SECOND * (3600 * hours + 60 * minutes + seconds);
  s->clocked = true;
  if ((*p == '.' || *p == ',') && is_digit(p[1]))
    for (int unit = SECOND / 10; is_digit(*++p); unit /= 10) s->clock += (Instant)unit * (*p - '0');
  return hours <= 24 && minutes < 60 && seconds <= 60 && !is_digit(*p) ? p : NULL;
}

@ A number that is not a clock is the next field of the date. But eight digits
together, as in \.{20240301}, are a whole date, and a clock may follow them
with no gap. We believe that only of the years 1900 to 2099.

@<Functions that read a part of a time@>=
static const char *read_field(const char *p, size_t digits, Stamp *s)
{
  if (s->fields == 0) s->long_first = digits >= 4;
  if (s->fields == 0 && digits >= 8) {
    int century = two_digits(&p);
    for (; s->fields < 3; s->fields++) s->field[s->fields] = two_digits(&p);
    s->field[0] += 100 * century;
    return century == 19 || century == 20 ? p : NULL;
  }
  if (s->fields == 3 || digits > 4) return NULL;
  s->dotted |= s->fields == 0 && p[digits] == '.';
  s->field[s->fields++] = (int)strtol(p, NULL, 10);
  return p + digits;
}

@ A month is known by its first three letters, in English. The day of the week
tells us nothing new; and the name of a zone, such as \.{CET} or \.{EST}, has
no sure meaning, so the time counts as a local one.

@<Functions that read a part of a time@>=
static const char *read_word(const char *p, Stamp *s)
{
  static const char months[] = "janfebmaraprmayjunjulaugsepoctnovdec";
  static const char *const universal[] = {"z", "utc", "gmt", NULL};
  static const char *const idle[] = {"t", "mon", "tue", "wed", "thu", "fri", "sat", "sun", NULL};
  @<Find the length |n| of the word, and put its first three letters in |word|@>;
  const char *month = n >= 3 ? strstr(months, word) : NULL;
  if (month && (month - months) % 3 == 0 && s->fields < 3) {
    s->field[s->fields++] = (int)(month - months) / 3 + 1;
    s->named = s->fields;
  } else if (strcmp(word, "am") == 0 || strcmp(word, "pm") == 0) @<Put the clock before or after noon@>@;
  else if (listed(word, universal)) s->zoned = true;
  else if (!listed(word, idle) && !(s->clocked && n <= 4 && p[n - 1] == 'T')) return NULL;
  return p + n;
}

@ We compare in lower case, so `\.{MAR}', `\.{Mar}' and `\.{March}' are one word.

@<Find the length |n| of the word, and put its first three letters in |word|@>=
char word[4] = "";
size_t n = 0;
for (; isalpha((unsigned char)p[n]); n++)
  if (n < 3) word[n] = (char)tolower((unsigned char)p[n]);

@ On a clock of twelve hours, 12 comes before~1. Taking the remainder first
makes 12:30~{\mc AM} half an hour after midnight.

@<Put the clock before or after noon@>=
{
  Instant noon = (Instant)SECOND * DAY / 2;
  s->clock = s->clock % noon + (*word == 'p' ? noon : 0);
}

@ A count above $10^8$ is taken to run from 1970, as Unix has it. One that
would then lie beyond the year 5000 is in thousandths of a second, or in
millionths, and so on.

@<The function |read_seconds|@>=
bool read_seconds(const char *text, Stamp *s)
{
  Number v;
  memset(s, 0, sizeof *s);
  if (!is_number(text, mark_shown(text) == ',' ? ',' : '.', &v) || !(fabs(v.x) < 1e20)) return false;
  while (fabs(v.x) >= 1e11) v.x /= 1000;
  s->clock = llround(v.x * SECOND);
  s->counted = true;
  s->zoned = v.x > 1e8;
  return true;
}

@ Is 01/03/2024 in March or in January? A number above 12 will tell, and those
who write points put the day first.

@(vfvote-calendar.c@>=
#include "vfvote-times.h"
DateOrder order_shown(const Stamp *s)
{
  if (s->long_first) return YEAR_FIRST;
  if (s->named) return s->named == 1 ? MONTH_FIRST : DAY_FIRST;
  if (s->field[0] > 12) return DAY_FIRST;
  if (s->field[1] > 12) return MONTH_FIRST;
  return s->dotted ? DAY_FIRST : UNKNOWN_ORDER;
}

@<The function |find_instant|@>@;

@ The result is false if there is no such date. The library would take the 30th
of February for a day in March, so we see whether it has changed the month. A
time with no zone is the computer's |local| time if it must be compared with
others that have one; otherwise its zone does not matter, and we spare it the
summer's changes.

@<The function |find_instant|@>=
bool find_instant(const Stamp *s, DateOrder order, bool local, Instant *t)
{
  static const int places[][3] = {{2, 1, 0}, {2, 1, 0}, {2, 0, 1}, {0, 1, 2}}; /* of year, month and day, in each order */
  *t = s->clock;
  if (s->fields == 0) return true;
  const int *place = places[s->long_first || s->named ? order_shown(s) : order];
  int year = s->field[place[0]], month = s->field[place[1]] - 1;
  if (year < 100) year += year < 70 ? 2000 : 1900;
  struct tm date = {@[.tm_year@] = year - 1900, @[.tm_mon@] = month, @[.tm_mday@] = s->field[place[2]]};
  *t += (Instant)SECOND * (timegm(&date) - 60 * s->offset);
  if (date.tm_mon != month) return false;
  if (local && !s->zoned) @<Take |t| as a local time@>;
  return true;
}

@ So far |t| has been reckoned as if it were universal. We take it apart again,
and let |mktime| put it together in the computer's zone. The two results differ
by that zone's offset on that day, and the fraction of a second is untouched.

@<Take |t| as a local time@>=
{
  time_t seconds = (time_t)(*t / SECOND);
  gmtime_r(&seconds, &date);
  date.tm_isdst = -1; /* the library is to find out */
  *t += (Instant)SECOND * (mktime(&date) - seconds);
}

@*1 A log for each sensor. A {\it log\/} is a table with one replica, whose
labels are its time. We hold three of its rows: the last that we have used, the
next, and the one after that.
@^joining logs@>

@s Log int
@s Sighting int

@(vfvote-log.h@>=
#include "vfvote-times.h"
typedef struct {
  bool known; /* is there such a row, and has it been read? */
  Instant time;
  char spelling[96]; /* of that time */
  Reading reading;
  char *text; /* a copy of the reading's */
} Sighting;
enum { @+LAST, NEXT, AFTER_NEXT@+ };
typedef struct {
  Table table;
  Stamp first; /* the others must be of the same sort */
  DateOrder order;
  bool local; /* is a time with no zone the computer's? */
  Instant latest, days; /* the last time read; what the midnights so far add to a bare clock */
  Sighting row[3];
  long lent; /* how often a row has served a second time */
} Log;
void open_log(Log *log, int k, const char **values);
const Sighting *sighting(Log *log, int which); /* or |NULL| */
void advance(Log *log);
void close_log(Log *log);

@ Each file has its own layout. The list of |values| is left at the item for
the next file.

@(vfvote-log.c@>=
#include "vfvote-log.h"
@<Functions that read the time of a row@>@;
@<The function |find_order|@>@;
void open_log(Log *log, int k, const char **values)
{
  Table *t = &log->table;
  const Wishes *w = t->wishes;
  find_layout(t);
  @<Choose the columns of the time, and find the |first| stamp@>;
  @<Choose the column of the value@>;
  find_order(log, w->files[k]);
  finish_guessing(t);
}

@<Functions that move along a log@>@;

@ A date in the first column takes a clock in the second along with it. A {\mc
HOBO} logger's first column only numbers the rows, and to join on that would
look like success.
@.only numbers the rows...@>@.is not a time...@>

@<Choose the columns of the time, and find the |first| stamp@>=
static const char *const counters[] = {"#", "record", "recno", "recnum", "row", "index", "id", "seq", NULL};
t->labels = w->key_count ? read_columns(t, "--key", w->keys[w->key_count > 1 ? k : 0], t->label) : 1;
if (!w->key_count && listed(cell(&t->header, 0), counters))@/
  refuse("%s, line %ld: column 1 only numbers the rows; name the time with --key", t->source.name, t->header.line.number);
find_first_stamp(log);
Stamp second;
bool bare_date = log->first.fields && !log->first.clocked;
if (!w->key_count && bare_date && read_stamp(cell(&t->row, 1), &second) && !second.fields) {
  t->label[t->labels++] = 1;
  find_first_stamp(log);
}

@ A log has one replica, which is the next item of \.{--columns}. If only one
column is left beside the time, it need not be named.
@.which column is the value...@>

@<Choose the column of the value@>=
t->replicas = 1;
if (*values) t->column[0] = take_column(t, values);
else if (t->width != t->labels + 1) refuse("%s: which column is the value? Name it with --columns", t->source.name);
else while (is_among(t->column[0], t->label, t->labels)) t->column[0]++;

@ The cells of the time are put together, with spaces between. Once a file has
shown that it counts seconds, its numbers are never taken for dates.

@<Functions that read the time of a row@>=
static bool stamp_row(const Table *t, bool counting, char spelling[96], Stamp *s)
{
  size_t n = 0;
  for (int k = 0; k < t->labels && n < 96; k++)
    n += (size_t)snprintf(spelling + n, 96 - n, "%s%s", k ? " " : "", cell(&t->row, t->label[k]));
  return counting ? read_seconds(spelling, s) : read_stamp(spelling, s);
}

@ The first row with a time says what sort the file has. A file with no rows at
all is a sensor that was absent throughout.

@<Functions that read the time of a row@>=
static void find_first_stamp(Log *log)
{
  Table *t = &log->table;
  char spelling[96];
  Instant unused;
  long line = 0;
  for (reread(t, t->start); read_row(t);) {
    if (!line) line = t->row.line.number;
    bool dated = stamp_row(t, false, spelling, &log->first);
    if (dated && (!log->first.long_first || find_instant(&log->first, YEAR_FIRST, false, &unused))) return;
    if (stamp_row(t, true, spelling, &log->first)) return;
  }
  if (line) refuse("%s, line %ld: column %d is not a time that can be read; see --key", t->source.name, line, t->label[0] + 1);
}

@ The order of day and month is shown by the first date that can be read in
only one way. That may lie days into the log, so we search the whole of a plain
file, with a second reader. Only if the file does not tell do we go by
\.{--dates}; but a year of two digits in the first place we can never see for
ourselves.

@<The function |find_order|@>=
static DateOrder search_order(Table *t)
{
  char spelling[96];
  Stamp s;
  for (reread(t, t->start); read_row(t);)
    if (stamp_row(t, false, spelling, &s) && s.fields && order_shown(&s)) return order_shown(&s);
  return UNKNOWN_ORDER;
}

static void find_order(Log *log, const char *file)
{
  Table *t = &log->table;
  if (!log->first.fields) return;
  log->order = search_order(t);
  if (!log->order && !t->wishes->dates && !t->source.live && t->source.fd > 0) @<Search the whole |file|@>;
  if (!log->order || t->wishes->dates == YEAR_FIRST) log->order = t->wishes->dates;
}

@ The {\it scout\/} is a second table on the same file, with our delimiter and
columns and no sample. So our own place in the file is not disturbed. It stops
at the first date that tells, which in a log that covers a fortnight it is sure
to find.

@<Search the whole |file|@>=
{
  Table *scout = calloc(1, sizeof *scout);
  need(scout != NULL, "allocate memory");
  scout->wishes = t->wishes;
  scout->delimiter = t->delimiter;
  scout->labels = t->labels;
  memcpy(scout->label, t->label, sizeof t->label);
  open_source(&scout->source, t->wishes, file);
  find_encoding(&scout->source);
  log->order = search_order(scout);
  csv_free(&scout->parser);
  close_source(&scout->source);
  free(scout);
}

@ A row is read only when somebody wants it, so that a live log is not waited
for without need.

@<Functions that move along a log@>=
@<The function |read_sighting|@>@;
const Sighting *sighting(Log *log, int which)
{
  Sighting *s = &log->row[which];
  if (!s->known && which != LAST) s->known = read_sighting(log, s);
  return s->known ? s : NULL;
}

void advance(Log *log)
{
  Sighting spare = log->row[LAST];
  memmove(log->row, log->row + 1, 2 * sizeof(Sighting));
  log->row[AFTER_NEXT] = spare;
  log->row[AFTER_NEXT].known = false;
}

@ A log that has been read to its end still holds its sample, its parser and its
copies of text.

@<Functions that move along a log@>=
void close_log(Log *log)
{
  for (int k = LAST; k <= AFTER_NEXT; k++) free(log->row[k].text);
  csv_free(&log->table.parser);
  close_source(&log->table.source);
}

@ A row whose time cannot be read has no place to go, and is lost.

@<The function |read_sighting|@>=
static bool read_sighting(Log *log, Sighting *s)
{
  Table *t = &log->table;
  for (Stamp stamp; next_readings(t, &s->reading);) {
    bool cut = t->row.line.ending != BY_NEWLINE && is_short(t);
    bool timed = !cut && stamp_row(t, log->first.counted, s->spelling, &stamp) &&@| stamp.fields == log->first.fields;
    if (timed && find_instant(&stamp, log->order, log->local, &s->time)) {
      @<Refuse a date that is in doubt, or a time that runs backward@>;
      @<Keep a copy of the text, if that is the value@>;
      return true;
    }
    if (!cut) note(&t->source, NO_TIME, t->row.line.number, s->spelling);
  }
  return false;
}

@ A bare clock that goes back by more than half a day has passed midnight. Any
other step backward would mean sorting, which constant memory does not allow;
and it is more often a sign that the dates are misread, or that the clock was
set.
@.is the day or the month first...@>@.time runs backward...@>

@<Refuse a date that is in doubt, or a time that runs backward@>=
long line = t->row.line.number;
if (stamp.fields && !log->order && stamp.field[0] != stamp.field[1])@/
  refuse("%s, line %ld: is the day or the month first in '%s'? "@|
         "Give --dates dmy or --dates mdy", t->source.name, line, s->spelling);
bool bare = !stamp.fields && !stamp.counted;
if (bare && s->time + log->days + (Instant)SECOND * DAY / 2 < log->latest) log->days += (Instant)SECOND * DAY;
s->time += log->days;
if (s->time < log->latest)@/
  refuse("%s, line %ld: time runs backward, to '%s'; "@|
         "sort the file or split it there, or see --dates", t->source.name, line, s->spelling);
log->latest = s->time;

@ A reading's text points into the table's row, which the next row will
overwrite; and we hold three. A number has its own digits, and needs no copy.

@<Keep a copy of the text, if that is the value@>=
if (!numeric(t) && s->reading.kind == CAST) {
  free(s->text);
  s->text = strdup(s->reading.text);
  need(s->text != NULL, "allocate memory");
  s->reading.text = s->text;
}

@*1 Joining the logs. The earliest row that has not been used begins a {\it
group}, and gives it its time. Each other log may add its next row. A log that
adds none may still have a row near enough, and lends that; otherwise it is
absent. So every row votes at least once, and a slow sensor can be joined with
a quick one.

@(vfvote-join.c@>=
#include "vfvote-log.h"
@<Functions that form a group@>@;
@<The function |spell|@>@;
void vote_on_logs(Account *a)
{
  const Wishes *w = a->wishes;
  int n = w->file_count;
  Log *logs = calloc((size_t)n, sizeof *logs);
  need(logs != NULL, "allocate memory");
  @<Open the logs, and name a replica for each@>;
  @<See that their times can be compared@>;
  Ballots b = {n, 1, {NULL}, {"time"}};
  write_header(&b);
  for (int leader; (leader = earliest(logs, n, 0)) >= 0;) @<Vote on the group that |leader| begins@>;
  need(fflush(stdout) == 0 && !ferror(stdout), "write the votes");
  @<Describe each log@>;
  for (int k = 0; k < n; k++) close_log(&logs[k]);
  free(logs);
}

@ We open every file before we read any, since they may be pipes with one
writer. Then each takes its item from the list of columns. A list that the
first file uses up serves for every file; any other must come out even.
@.one for all files...@>

@<Open the logs, and name a replica for each@>=
for (int k = 0; k < n; k++) {
  logs[k].table.wishes = w;
  logs[k].latest = INT64_MIN;
  open_source(&logs[k].table.source, w, w->files[k]);
}
const char *values = w->columns;
bool same = false;
for (int k = 0; k < n; k++) {
  open_log(&logs[k], k, &values);
  same |= k == 0 && !values;
  if (same) values = w->columns;
  else if ((k < n - 1) != (values != NULL)) refuse("--columns must name one column for all %d files, or one for each", n);
  @<Name replica |k| after its file@>;
}

@ A log's replica is named after its file. The folder is left out, to keep the
name short, unless that is all that tells two files apart.

@<Name replica |k| after its file@>=
const char *name = basename(w->files[k]);
for (int j = 0; j < n; j++)
  if (j != k && strcmp(basename(w->files[j]), basename(w->files[k])) == 0) name = w->files[k];
name_replica(a, name, k + 1);

@ Dates and Unix times can be compared with one another, but not with bare
clocks or small counts.
@.cannot be compared...@>

@<See that their times can be compared@>=
bool zoned = false, counted = true, dated = false;
for (const Log *log = logs, *model = NULL; log < logs + n; log++) {
  const Stamp *s = &log->first;
  if (!s->fields && !s->clocked && !s->counted) continue; /* it has no rows */
  bool has_date = s->fields || (s->counted && s->zoned);
  if (model && (has_date != dated || (!dated && s->counted != counted)))@/
    refuse("%s, line %ld: its times cannot be compared with those of %s; see --key",@|
           log->table.source.name, first_data_line(&log->table), model->table.source.name);
  model = log;
  dated = has_date;
  zoned |= s->zoned && dated;
  counted &= s->counted;
}
for (int k = 0; k < n; k++) logs[k].local = zoned;

@ The members of a group give their next rows, and the other logs lend what
they can. Only the members advance, so a row that was lent will still have its
own turn. After an interrupt some logs would seem to have ended before the
others, so we vote no more.

@<Vote on the group that |leader| begins@>=
{
  const Sighting *first = sighting(&logs[leader], NEXT);
  Instant within = llround(fmin(w->within, 1e11) * SECOND);
  unsigned members = form_group(logs, n, leader, within);
  if (interruption()) break;
  char time[64];
  b.label[0] = counted ? first->spelling : spell(time, first->time, dated, zoned);
  for (int k = 0; k < n; k++)
    b.reading[k] = members >> k & 1 ? &logs[k].row[NEXT].reading : borrow(&logs[k], first->time, within);
  vote_on_row(a, &b);
  for (int k = 0; k < n; k++)
    if (members >> k & 1) advance(&logs[k]);
}

@ This finds the log whose next row is the earliest, leaving out the |members|;
or gives~$-1$.

@<Functions that form a group@>=
static int earliest(Log logs[], int n, unsigned members)
{
  int best = -1;
  for (int k = 0; k < n; k++) {
    const Sighting *s = members >> k & 1 ? NULL : sighting(&logs[k], NEXT);
    if (s && (best < 0 || s->time < logs[best].row[NEXT].time)) best = k;
  }
  return best;
}

@ It is not enough that a row be near. Let three sensors report every ten
seconds, with \.{--within 10s}, and let the third miss its row at time~10. If
its row of time~20 joined that group, it would be one row ahead for ever after.
So a row stays out if it lies in the last quarter of the gap between the group
and the next row of any member.

@<Functions that form a group@>=
static unsigned form_group(Log logs[], int n, int leader, Instant within)
{
  unsigned members = 1u << leader;
  Instant start = logs[leader].row[NEXT].time, end = start;
  for (int k; (k = earliest(logs, n, members)) >= 0; members |= 1u << k) {
    Instant t = logs[k].row[NEXT].time;
    if (t - start > within) break;
    for (int j = 0; j < n && t > end; j++) {
      const Sighting *later = members >> j & 1 ? sighting(&logs[j], AFTER_NEXT) : NULL;
      if (later && 3 * (later->time - t) < t - end) return members;
    }
    end = t;
  }
  return members;
}

@ A log that is not in the group has a row before it and a row after. We borrow
the nearer, if that is |within| reach, and count the loan for the summary.

@<Functions that form a group@>=
static const Reading *borrow(Log *log, Instant t, Instant within)
{
  static const Reading none = {@[.kind@] = ABSENT};
  const Sighting *s = sighting(log, LAST), *next = sighting(log, NEXT);
  if (!s || (next && llabs(next->time - t) < llabs(t - s->time))) s = next;
  if (!s || llabs(s->time - t) > within) return &none;
  log->lent++;
  return &s->reading;
}

@ Counts are given as they were written, and other times all in one spelling,
with a~\.Z if they are universal.

@<The function |spell|@>=
static const char *spell(char text[64], Instant t, bool dated, bool zoned)
{
  Instant fraction = (t % SECOND + SECOND) % SECOND;
  time_t seconds = (time_t)((t - fraction) / SECOND);
  struct tm date;
  size_t n = strftime(text, 40, dated ? "%Y-%m-%d %H:%M:%S" : "%H:%M:%S",@| gmtime_r(&seconds, &date));
  if (fraction) n += (size_t)sprintf(text + n, ".%06d", (int)fraction);
  while (fraction && text[n - 1] == '0') n--;
  strcpy(text + n, zoned ? "Z" : "");
  return text;
}

@ Each log is described as a table would be, and then we say what we assumed
about its times. If most rows had no vote and no \.{--within} was given, the
likely cause is that the sensors' clocks never quite coincide.

@<Describe each log@>=
for (const Log *log = logs; log < logs + n; log++) {
  const Stamp *s = &log->first;
  static const char *const orders[] = {"day/month/year", "month/day/year", "year/month/day"};
  describe_table(&log->table);
  if (s->fields && !s->long_first && !s->named && log->order)@/
    fprintf(stderr, "  dates are %s\n", orders[log->order - DAY_FIRST]);
  if (s->fields && !s->zoned && zoned)@/
    fprintf(stderr, "  times have no zone, and are taken as %s; TZ says which\n", tzname[0]);
  if (s->counted && !s->zoned) fputs("  times are taken as seconds\n", stderr);
  if (log->lent) fprintf(stderr, "  in %ld rows its reading is borrowed from a time nearby\n", log->lent);
}
if (w->within == 0 && 2 * a->votes < a->rows) fputs("warning: few rows have equal times; try --within\n", stderr);

@*1 The chart of a table. A sensor that drifts by a degree is lost in a plot
whose days rise and fall by twenty. So under the values we draw each replica's
{\it difference\/} from the vote; and under that a strip for each, which is
marked where it dissented, was spoiled or was absent.
@^chart, of a table@>

A chart has room for a few hundred points, however long the log. So the rows
are gathered in {\it bins}, each of which keeps the least, the greatest and the
mean. When all the bins are full, each two become one.

@s Range int
@s Bin int
@s Scale int

@(vfvote-plot.h@>=
#include "vfvote-votes.h"
enum { @+BINS = 360, THE_VOTE = VF_MAX_NTS, SERIES@+ }; /* the vote is drawn as one more replica */
enum { @+VALUES, DIFFERENCES, PANELS@+ };
typedef struct {
  double low, high, mean;
  long count;
} Range;
typedef struct {
  long rows;
  char label[32]; /* of the first of them */
  Range range[PANELS][SERIES];
  long marks[SERIES][FATES]; /* a row with no vote counts as its absence */
} Bin;
struct Plot {
  const Wishes *wishes;
  FILE *file;
  long rows, capacity; /* in all; in a full bin */
  int used; /* how many bins have been begun */
  Bin bin[BINS];
};

@ The file is opened before any row is read, so that a bad name does not waste
a run; but it is not emptied until there is something to put in it.
@.cannot write...@>@.would overwrite...@>

@(vfvote-plot.c@>=
#include <fcntl.h>
#include <sys/stat.h>
#include "vfvote-plot.h"
Plot *open_plot(const Wishes *w)
{
  int fd = open(w->chart, O_WRONLY | O_CREAT, 0666);
  FILE *file = fd < 0 ? NULL : fdopen(fd, "w");
  if (!file) refuse("cannot write '%s': %s", w->chart, strerror(errno));
  @<Refuse to draw over one of the inputs@>;
  Plot *p = calloc(1, sizeof *p);
  need(p != NULL, "allocate memory");
  p->file = file;
  p->wishes = w;
  p->capacity = 1;
  return p;
}

@<Functions that merge bins@>@;
@<The function |plot_row|@>@;

@ A user who writes `\.{--chart a.csv b.csv c.csv}' has forgotten the chart's
name, and would lose a log. So we overwrite a file that has anything in it only
if its name ends in \.{.svg}.

@<Refuse to draw over one of the inputs@>=
struct stat about;
const char *suffix = strrchr(w->chart, '.');
bool is_chart = suffix && strcasecmp(suffix, ".svg") == 0;
if (!is_chart && fstat(fd, &about) == 0 && S_ISREG(about.st_mode) && about.st_size > 0)
  refuse("--chart would overwrite '%s'; give a name that ends in .svg", w->chart);

@ A |Range| sums up some values by the least, the greatest and the mean; and
two ranges can be merged without the values. We keep the mean itself, since a
sum could overflow. A single point is a range of one.

@<Functions that merge bins@>=
static void merge_range(Range *r, Range other)
{
  if (other.count == 0) return;
  if (r->count == 0 || other.low < r->low) r->low = other.low;
  if (r->count == 0 || other.high > r->high) r->high = other.high;
  r->count += other.count;
  double share = (double)other.count / (double)r->count;
  r->mean = r->mean * (1 - share) + other.mean * share;
}

static void add_point(Range *r, double x)
{
  Range point = {x, x, x, 1};
  if (isfinite(x)) merge_range(r, point);
}

@ Halving is done in place, from the left, so no bin is overwritten before it
has been read. It happens only when every bin is full; hence all but the last
always hold the same number of rows, and the axis stays even. A log of a
million rows is halved twelve times.

@<Functions that merge bins@>=
static void halve(Plot *p)
{
  for (int k = 0; k < BINS / 2; k++) {
    Bin *b = memmove(&p->bin[k], &p->bin[2 * k], sizeof(Bin));
    const Bin *other = &p->bin[2 * k + 1];
    b->rows += other->rows;
    for (int s = 0; s < SERIES; s++) {
      for (int panel = 0; panel < PANELS; panel++) merge_range(&b->range[panel][s], other->range[panel][s]);
      for (int fate = 0; fate < FATES; fate++) b->marks[s][fate] += other->marks[s][fate];
    }
  }
  p->used = BINS / 2;
  p->capacity *= 2;
}

@ A row adds a point to each panel for each replica that has a number, and a
mark for each fate. If there is no vote the difference is a NaN, which
|add_point| leaves out. Angles differ the short way round.

@<The function |plot_row|@>=
void plot_row(Plot *p, const Ballots *b, const Outcome *o)
{
  if (p->used == 0 || p->bin[p->used - 1].rows == p->capacity) @<Begin a new bin@>;
  Bin *bin = &p->bin[p->used - 1];
  bool numbers = p->wishes->values != TEXT;
  p->rows++;
  bin->rows++;
  bin->marks[THE_VOTE][WAS_ABSENT] += !o->vote;
  if (o->vote && numbers) add_point(&bin->range[VALUES][THE_VOTE], o->vote->number.x);
  for (int k = 0; k < b->n; k++) {
    for (int fate = 0; fate < FATES; fate++) bin->marks[k][fate] += (long)(o->set[fate] >> k & 1);
    if (!numbers || b->reading[k]->kind != CAST) continue;
    double x = b->reading[k]->number.x;
    double gap = o->vote ? x - o->vote->number.x : NAN;
    add_point(&bin->range[VALUES][k], x);
    add_point(&bin->range[DIFFERENCES][k], p->wishes->values == DEGREES ? remainder(gap, 360) : gap);
  }
}

@ A bin is labelled by its first row. When two are merged the earlier label
survives, and so is still right.

@<Begin a new bin@>=
{
  if (p->used == BINS) halve(p);
  Bin *fresh = memset(&p->bin[p->used++], 0, sizeof(Bin));
  if (b->labels > 0) snprintf(fresh->label, sizeof fresh->label, "%s", b->label[0]);
  else snprintf(fresh->label, sizeof fresh->label, "row %ld", p->rows + 1);
}

@ We draw from the top down, and |y| is how far we have come. Lengths are in
pixels. A table of text has only the strips.
@.cannot write the chart@>

@(vfvote-draw.c@>=
#include "vfvote-plot.h"
enum { @+LEFT = 130, ACROSS = 760, WIDTH = LEFT + ACROSS + 20@+ }; /* the margin, a panel, the whole */
enum { @+TALL = 170, LINE = 18, GAP = 34@+ }; /* heights: of a panel, of text, between panels */
enum { @+NAMES_ACROSS = 4@+ }; /* in a row of the key */
@<Functions that draw the small things of a chart@>@;
@<Functions that draw a panel@>@;
@<The function |draw_strip|@>@;
void draw_plot(Plot *p, const Account *a)
{
  FILE *f = p->file;
  int panels = p->wishes->values == TEXT ? 0 : PANELS, y = LINE * (a->replicas / NAMES_ACROSS + 1);
  @<Empty the file, and begin a picture of the right height@>;
  if (panels) @<Draw a key to the colours of the replicas@>;
  @<Draw the panels, and under them the strips@>;
  @<Label the rows, and draw a key to the marks@>;
  fputs("</svg>\n", f);
  need(!ferror(f) && fclose(f) == 0, "write the chart");
}

@ All the parts have the same horizontal scale, so a mark in a strip lies
straight under the values that earned it. The last strip is for the rows that
had no vote.

@<Draw the panels, and under them the strips@>=
for (int panel = 0; panel < panels; panel++) {
  draw_panel(p, a->replicas, panel, y + GAP);
  y += GAP + TALL;
}
y += LINE;
for (int k = 0; k < a->replicas; k++) {
  draw_strip(p, k, a->names[k], y);
  y += LINE;
}
draw_strip(p, THE_VOTE, "no vote", y);

@ The height must be written first, so we add up what is to come: the key, the
panels, a line for each strip, and a few more for the labels. Only now is the
old file emptied. A pipe cannot be, and need not be.

@<Empty the file, and begin a picture of the right height@>=
int height = y + panels * (GAP + TALL) + LINE * (a->replicas + 5) + LINE / 2;
need(ftruncate(fileno(f), 0) == 0 || errno == EINVAL, "write the chart");
fprintf(f, "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' "@|
  "viewBox='0 0 %d %d' font-family='sans-serif' font-size='12'>\n"@|
  "<rect width='100%%' height='100%%' fill='white'/>\n", WIDTH, height, WIDTH, height);

@ The first six colours can be told apart by most who are colour-blind. After
eight we begin again.

@<Functions that draw the small things of a chart@>=
static const char *colour_of(int series)
{
  static const char *const colours[] = {"#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999933", "#882255"};
  return series == THE_VOTE ? "#000" : colours[series % 8];
}

static const char *const mark_colours[FATES] = {NULL, "#d7191c", "#7b3294", "#999"};
static double across(const Plot *p, double bins) {@+return LEFT + ACROSS * bins / (p->used ? p->used : 1);@+}

@ Text from the table must stay text. We show at most |most| characters of it,
and only whole ones.

@<Functions that draw the small things of a chart@>=
static void put_words(FILE *f, double x, int y, const char *anchor, const char *text, int most)
{
  fprintf(f, "<text x='%.0f' y='%d' text-anchor='%s'>", x, y, anchor);
  for (; *text && most > 0; most--) {
    unsigned char c = (unsigned char)*text;
    size_t n = 1 + (size_t)(c >= 0xc0) + (c >= 0xe0) + (c >= 0xf0); /* bytes in {\mc UTF-8} */
    if (strnlen(text, n) < n) break;
    if (strchr("<>&", c)) fprintf(f, "&#%d;", c);
    else if (c >= ' ' && !begins(text, "\xef\xbf\xbe") && !begins(text, "\xef\xbf\xbf")) fwrite(text, 1, n, f);
    text += n;
  }
  fputs("</text>\n", f);
}

static void put_key(FILE *f, int x, int y, const char *colour, const char *text)
{
  fprintf(f, "<rect x='%d' y='%d' width='14' height='6' fill='%s'/>", x, y - 7, colour);
  put_words(f, x + 19, y, "start", text, 24);
}

@ The key is at the top, in rows of four, and the vote comes last. A table of
text has no lines to tell apart, and so no key.

@<Draw a key to the colours of the replicas@>=
for (int k = 0; k <= a->replicas; k++) {
  int series = k < a->replicas ? k : THE_VOTE;
  put_key(f, LEFT + k % NAMES_ACROSS * (ACROSS / NAMES_ACROSS), LINE * (k / NAMES_ACROSS + 1),@|
          colour_of(series), k < a->replicas ? a->names[k] : "vote");
}

@ A label may be a date and a time, and only four of those have room to be
read. So we label every quarter of the bins. The last line also says how many
rows a point stands for, since a mark in a strip may be one row in thousands.

@<Label the rows, and draw a key to the marks@>=
for (int k = 0; k < p->used; k += (p->used + 3) / 4) {
  fprintf(f, "<path d='M%.1f %dv6' stroke='#000'/>", across(p, k + 0.5), y + LINE - 4);
  put_words(f, across(p, k + 0.5) - 2, y + 2 * LINE - 3, "start", p->bin[k].label, 23);
}
static const char *const fates[FATES] = {NULL, "dissented", "spoiled", "absent"};
for (int fate = DISSENTED; fate < FATES; fate++)
  put_key(f, LEFT + (fate - DISSENTED) * 110, y + 3 * LINE + 4, mark_colours[fate], fates[fate]);
char size[64];
snprintf(size, sizeof size, "%ld rows, %ld to a point", p->rows, p->capacity);
put_words(f, LEFT + ACROSS, y + 3 * LINE + 4, "end", size, sizeof size);

@ A panel has a scale, a grid, and a {\it series\/} for each replica. The vote
is drawn last, so that it lies on top; but not among the differences, where it
would only be the line at zero.

@<Functions that draw a panel@>=
@<Functions that choose a scale@>@;
@<The function |draw_series|@>@;
static void draw_panel(const Plot *p, int replicas, int panel, int top)
{
  Scale s = choose_scale(p, replicas, panel, top);
  const char *title = panel == VALUES ? "Values" : "Difference from the vote";
  put_words(p->file, LEFT, top - 7, "start", title, 40);
  fprintf(p->file, "<rect x='%d' y='%d' width='%d' height='%d' fill='none'"@| " stroke='#999'/>\n", LEFT, top, ACROSS, TALL);
  @<Draw a line at each round number@>;
  for (int k = 0; k < replicas; k++) draw_series(p, &s, panel, k);
  if (panel == VALUES) draw_series(p, &s, panel, THE_VOTE);
}

@ The lines of the grid are at multiples of a |step|, which is 1, 2 or 5 times
a power of ten. We take the largest such step that gives at least three lines;
it gives at most eight. The line at zero is darker.

@<Draw a line at each round number@>=
double rough = (s.high - s.low) / 3, step = pow(10, floor(log10(rough)));
if (rough >= 5 * step) step *= 5;
else if (rough >= 2 * step) step *= 2;
for (int k = 0; k < 10; k++) {
  double x = (ceil(s.low / step) + k) * step;
  char text[32];
  if (!(x <= s.high)) break;
  snprintf(text, sizeof text, "%.12g", x + 0.0);
  fprintf(p->file, "<path d='M%d %dh%d' stroke='%s'/>", LEFT, height_of(&s, x), ACROSS, x == 0 ? "#888" : "#e4e4e4");
  put_words(p->file, LEFT - 6, height_of(&s, x) + 4, "end", text, sizeof text);
}

@ What lies beyond the scale is drawn at its edge. The mean of angles either
side of north is nonsense, so for them we draw a value that did occur.

@<Functions that choose a scale@>=
typedef struct {
  double low, high;
  int top;
} Scale;
static int height_of(const Scale *s, double x)
{
  return s->top + (int)lround(TALL * (s->high - fmin(fmax(x, s->low), s->high)) / (s->high - s->low));
}

static double centre(const Plot *p, int panel, const Range *r)
{@+return panel == VALUES && p->wishes->values == DEGREES ? r->low : r->mean;@+}

static int ascending(const void *a, const void *b)
{
  double x = *(const double *)a, y = *(const double *)b;
  return (x > y) - (x < y);
}

@ One wild reading must not flatten all the rest. So the scale leaves out the
highest and the lowest hundredth of the replicas' points, though never any of
the vote's; and then it adds a margin.

@<Functions that choose a scale@>=
static Scale choose_scale(const Plot *p, int replicas, int panel, int top)
{
  double points[BINS * VF_MAX_NTS] = {0}, low = INFINITY, high = -INFINITY;
  size_t n = 0;
  for (const Bin *b = p->bin; b < p->bin + p->used; b++) @<Collect the points of bin |b|, and stretch the scale to its vote@>;
  qsort(points, n, sizeof *points, ascending);
  low = fmax(fmin(low, points[n / 100]), -1e300);
  high = fmin(fmax(high, points[n ? n - 1 - n / 100 : 0]), 1e300);
  bool flat = !(high - low > 1e-9 * fabs(high) + 1e-300); /* too narrow to divide by */
  double margin = flat ? fmax(fabs(high) / 100, high == 0) : (high - low) / 12;
  Scale s = {low - margin, high + margin, top};
  return s;
}

@ Among the differences the vote has no points, and its empty range has a mean
of zero. So that panel's scale is stretched to include zero, which is just what
we want.

@<Collect the points of bin |b|, and stretch the scale to its vote@>=
{
  const Range *r = b->range[panel];
  for (int k = 0; k < replicas; k++)
    if (r[k].count) points[n++] = centre(p, panel, &r[k]);
  if (panel == VALUES && r[THE_VOTE].count == 0) continue;
  low = fmin(low, centre(p, panel, &r[THE_VOTE]));
  high = fmax(high, centre(p, panel, &r[THE_VOTE]));
}

@ A series is a line through its means, broken where it has none, over a pale
band from its least to its greatest.

@<The function |draw_series|@>=
static void draw_series(const Plot *p, const Scale *s, int panel, int series)
{
  FILE *f = p->file;
  fprintf(f, "<g stroke='%s' fill='none'>", colour_of(series));
  @<Draw the band of the series@>;
  @<Draw the line of the series@>;
  fputs("</g>\n", f);
}

@ The band is a row of upright strokes, each as wide as a bin. So a single wild
value still shows, although it hardly moves its bin's mean.

@<Draw the band of the series@>=
fprintf(f, "<path opacity='.2' stroke-width='%.1f' d='", across(p, 1) - LEFT);
for (int k = 0; k < p->used && series != THE_VOTE; k++) {
  const Range *r = &p->bin[k].range[panel][series];
  int top = height_of(s, r->high), bottom = height_of(s, r->low);
  if (r->count && bottom > top + 1) fprintf(f, "M%.1f %dV%d", across(p, k + 0.5), top, bottom);
}
fputs("'/>\n", f);

@ Each piece of the line begins with a stroke of no length, so that a lone
point shows. The vote's line is thinner than the others, or it would hide the
replicas that agree with it.

@<Draw the line of the series@>=
fprintf(f, "<path stroke-linecap='round' stroke-linejoin='round' stroke-width='%s' d='",@| series == THE_VOTE ? "1" : "1.8");
for (int k = 0; k < p->used; k++) {
  const Range *r = &p->bin[k].range[panel][series];
  if (r->count == 0) continue;
  bool fresh = k == 0 || p->bin[k - 1].range[panel][series].count == 0;
  fprintf(f, fresh ? "M%.0f %dh0" : "L%.0f %d", across(p, k + 0.5), height_of(s, centre(p, panel, r)));
}
fputs("'/>", f);

@ In a strip, a mark is as tall as its share of the bin's rows, but never too
small to see. Dissent hangs from the top and absence stands on the bottom, so
that both can be seen in one bin; a spoiled ballot is in the middle.

@<The function |draw_strip|@>=
static void draw_strip(const Plot *p, int series, const char *name, int top)
{
  enum { @+DEEP = LINE - 4, LEAST = 3@+ };
  put_words(p->file, LEFT - 6, top + DEEP - 3, "end", name, 18);
  fprintf(p->file, "<rect x='%d' y='%d' width='%d' height='%d' fill='#f2f2f2'/>\n",@| LEFT, top, ACROSS, DEEP);
  for (int fate = WAS_ABSENT; fate >= DISSENTED; fate--) {
    fprintf(p->file, "<path stroke='%s' stroke-width='%.1f' d='",@| mark_colours[fate], across(p, 1) - LEFT + 0.2);
    for (int k = 0; k < p->used; k++) {
      long marks = p->bin[k].marks[series][fate];
      long size = LEAST + (DEEP - LEAST) * marks / p->bin[k].rows;
      long y = top + (DEEP - size) * (fate - DISSENTED) / 2;
      if (marks) fprintf(p->file, "M%.1f %ldv%ld", across(p, k + 0.5), y, size);
    }
    fputs("'/>\n", p->file);
  }
}

@* Voting on versions. In its second use \.{vfvote} is a {\it clerk}. It gives
the same input to several {\it versions\/} of a program, and prints each line
on which most of them agree. Line $k$ of each version is its ballot for
round~$k$, and its exit status is its last ballot.
@^N-version programming@>@^clerk@>

Suppose that three versions print 2, 3, 5, except that the last has 4 for~5. In
round~3 the clerk prints the~5, and names the third version. In round~4 all
three end, and agree about that; our exit status says that a fault was masked.
Lines are matched only by their numbers. A version that leaves one out is out
of step from then on, and dissents in nearly every round.

The versions could vote among themselves, on the nodes of a farm. But their
input comes from one process and their output goes to one, so nothing would be
gained; and a clerk that sees all the outputs can compare thousands of lines at
a stroke.

@s Version int
@s Panel int
@s Position int
@s Piece int
@s Obituary int
@s DIR int
@s dirent int

@(vfvote-panel.h@>=
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include "vfvote.h"
@<The types |Position| and |Piece|@>@;
@<The types |Version| and |Panel|@>@;
@<Functions that run the versions@>@;

@ Output may be binary, with no newline for megabytes. So a long line is cut
into {\it pieces}, each of which has a round. A version's end is a piece like
any other, so one that stops too soon, or goes on too long, or fails at the
last, is outvoted.

@<The types |Position| and |Piece|@>=
typedef struct {
  uint64_t line, piece; /* from 1, and from 0 */
} Position;
typedef struct {
  const char *text;
  size_t length; /* without the newline */
  const Tolerance *tolerance; /* for the numbers in it, or |NULL| */
  enum { @+NOT_YET, WORDS, END, CRASH, ELSEWHERE@+ } kind;
  int status; /* of an |END| */
  int closes; /* is it the last piece of its line? */
  int newline; /* has it one? Only the very last line may lack it */
} Piece;

@ A version that has missed a deadline is |LATE|, and is waited for only when
the vote needs it. If it was needed and did not come, it is |HUNG|, and is not
waited for at all until it stirs. Either is |IN_STEP| again when it has caught
up.

@<The types |Version| and |Panel|@>=
typedef struct {
  int input, output; /* our ends of its pipes, or $-1$ */
  int its_input, its_output; /* the other ends */
  off_t fed; /* how much of the spool it has had */
  char bytes[4 * LONGEST_LINE];
  size_t start, end; /* of the output that has not been voted on */
  Position at; /* of |start| */
  enum { @+IN_STEP, LATE, HUNG@+ } standing;
  bool exited; /* has the warden said so? */
  int status; /* with which it did */
  double silence; /* seconds for which its pipe has been idle since it exited */
  uint64_t faults; /* rounds in which it did not agree */
} Version;

@ The {\it panel\/} is the versions and all that the clerk knows of the run.
Its warden and its spool have a subchapter each. An {\it obituary\/} is the
warden's word that a version has exited.

@<The types |Version| and |Panel|@>=
typedef struct {
  const Wishes *wishes;
  int n;
  Version version[VF_MAX_NTS];
  int warden; /* a socket, or $-1$ */
  int spool; /* a file for the input */
  off_t spooled; /* how many bytes are in it */
  bool exhausted; /* has the input ended? */
  Position round; /* the piece that is being voted on */
  double waited; /* seconds, for this round's laggards */
  int status, agreed_status; /* ours; the versions' */
} Panel;
typedef struct {
  int version, status;
} Obituary;

@ The work falls into three layers, which know little of one another. The first
starts processes and sees that they end. The second moves bytes, in |exchange|,
and knows nothing of lines; its caller tells it whether the time that it waits
counts toward the timeout. The third cuts the bytes into pieces.

@<Functions that run the versions@>=
void start_versions(Panel *p);
_Noreturn void be_warden(Panel *p, int socket);
void dismiss_versions(void);
typedef enum { @+NO_CLOCK, CLOCK_UNLESS_TYPING, CLOCK@+ } Timing;
void open_spool(Panel *p);
void exchange(Panel *p, Timing timing);
Piece piece_for(Version *v, Position round);
void move_past(Position *at, const Piece *piece);
double compare_pieces(void *a, void *b);

@*1 The warden. No process may outlive the run; but a version may start
children that leave its process group, and the clerk may be killed with no
chance to tidy up. So the versions are children of a {\it warden}, which has
asked Linux to make it the parent of all their orphans. It tells the clerk when
a version exits. And when the clerk's end of their socket closes, for whatever
reason, it kills everything.
@^warden@>@^system dependencies@>

@s Timing int

@(vfvote-warden.c@>=
#include <dirent.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include "vfvote-panel.h"
@<The function |become_version|@>@;
@<Functions that kill all descendants@>@;
void be_warden(Panel *p, int socket)
{
  pid_t pids[VF_MAX_NTS];
  sigset_t all, before;
  setpgid(0, 0); /* so that a signal to the clerk's group passes us by */
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, &before);
  @<Start the versions, and close all their pipes@>;
  @<Report their deaths, until the clerk has gone@>;
  kill_descendants();
  _exit(0);
}

@ A version that cannot be started is reported as the shell would report it.

@<Start the versions, and close all their pipes@>=
for (int k = 0; k < p->n; k++) {
  Obituary stillborn = {k, 126};
  close(p->version[k].input);
  close(p->version[k].output);
  pids[k] = fork();
  if (pids[k] == 0) become_version(p, k, &before);
  if (pids[k] < 0) send(socket, &stillborn, sizeof stillborn, MSG_NOSIGNAL);
  close(p->version[k].its_input);
  close(p->version[k].its_output);
}
close(0);
close(1);

@ Each has a process group of its own, lest a `\.{kill 0}' in one be the end of
all. It is told its number as a node would be.
@.EPX\_NODE@>

@<The function |become_version|@>=
static _Noreturn void become_version(const Panel *p, int k, const sigset_t *mask)
{
  char number[16];
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  sigprocmask(SIG_SETMASK, mask, NULL);
  dup2(p->version[k].its_input, 0);
  dup2(p->version[k].its_output, 1);
  snprintf(number, sizeof number, "%d", k);
  setenv("EPX_NODE", number, 1);
  snprintf(number, sizeof number, "%d", p->n);
  setenv("EPX_NODES", number, 1);
  execl("/bin/sh", "sh", "-c", p->wishes->commands[k], (char *)NULL);
  _exit(127);
}

@ The warden sleeps until the socket stirs, which means that the clerk has
gone, or until a signal comes. It does not ask which signal. Several deaths may
give only one, so each time it buries all the children that it can.

@<Report their deaths, until the clerk has gone@>=
struct pollfd news[] = {{socket, POLLIN, 0}, {signalfd(-1, &all, 0), POLLIN, 0}};
struct signalfd_siginfo unused;
while (poll(news, 2, -1) > 0 && !news[0].revents && read(news[1].fd, &unused, sizeof unused) > 0)
  for (int status, pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;)
    @<If |pid| was a version, send its obituary@>;

@ The child may be some orphan, which is buried with no report. A version's
number is forgotten once it has died, since the system may give it to another.
A death by a signal gets the status that a shell would give it.

@<If |pid| was a version, send its obituary@>=
for (int k = 0; k < p->n; k++) {
  Obituary notice = {k, WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status)};
  if (pids[k] != pid) continue;
  send(socket, &notice, sizeof notice, MSG_NOSIGNAL);
  pids[k] = 0;
}

@ We signal only our own children, whose numbers cannot be given to strangers
until we have waited for them. When they die their children become ours, and we
go round again, until there is none that we can kill.

@<Functions that kill all descendants@>=
@<The function |is_our_child|@>@;
static void kill_descendants(void)
{
  for (bool any = true; any;) {
    DIR *list = opendir("/proc");
    any = false;
    for (const struct dirent *entry; list && (entry = readdir(list)) != NULL;) {
      pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
      if (pid > 0 && is_our_child(pid) && kill(pid, SIGKILL) == 0) any |= waitpid(pid, NULL, 0) == pid;
    }
    if (list) closedir(list);
  }
}

@ A process is our child just if we are allowed to wait for it. These flags ask
for that without waiting, and without burying it if it has died.

@<The function |is_our_child|@>=
static bool is_our_child(pid_t pid)
{
  siginfo_t unused;
  return waitid(P_PID, (id_t)pid, &unused, WEXITED | WNOHANG | WNOWAIT) == 0;
}

@ However the clerk ends, it first waits for the warden to finish, if it can. A
signal handler can find the socket only through a global variable. The handler
ends by raising the signal again, so that our parent sees the true cause of
death.
@^signals@>

@(vfvote-start.c@>=
#include "vfvote-panel.h"
static volatile sig_atomic_t lifeline = -1;
void dismiss_versions(void)
{
  Obituary unused;
  shutdown(lifeline, SHUT_WR);
  while (read(lifeline, &unused, sizeof unused) > 0) continue;
}

static void interrupted(int signal_number)
{
  dismiss_versions();
  signal(signal_number, SIG_DFL);
  raise(signal_number);
}

@<The function |start_versions|@>@;

@ We keep the versions' ends of their inputs open, so that one which has
stopped reading is merely a pipe that stays full.
@.cannot make a pipe@>@.cannot start the versions@>

@<The function |start_versions|@>=
void start_versions(Panel *p)
{
  int talk[2];
  for (Version *v = p->version; v < p->version + p->n; v++) @<Make the pipes of version |v|@>;
  need(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, talk) == 0, "make a pipe");
  signal(SIGCHLD, SIG_DFL); /* if it were ignored, the warden could not wait for a child */
  pid_t warden = fork();
  need(warden >= 0, "start the versions");
  close(talk[warden == 0 ? 0 : 1]);
  if (warden == 0) be_warden(p, talk[1]);
  for (int k = 0; k < p->n; k++) close(p->version[k].its_output);
  lifeline = p->warden = talk[0];
  @<See that the versions are dismissed when we exit, or are signalled@>;
}

@ Every pipe closes when a command is executed, so no version inherits
another's; if one did, that other would never see the end of its input. Our end
of an input does not block, for we must never wait on one version.

@<Make the pipes of version |v|@>=
{
  int in[2], out[2];
  need(pipe2(in, O_CLOEXEC) == 0, "make a pipe");
  need(pipe2(out, O_CLOEXEC) == 0, "make a pipe");
  need(fcntl(in[1], F_SETFL, O_NONBLOCK) == 0, "make a pipe");
  v->its_input = in[0];
  v->input = in[1];
  v->output = out[0];
  v->its_output = out[1];
  v->at.line = 1;
}

@ A signal that was being ignored stays ignored, as \.{nohup} expects. A file
that grows too large should give us an error, and not a signal.

@<See that the versions are dismissed when we exit, or are signalled@>=
const int fatal[] = {SIGINT, SIGQUIT, SIGTERM, SIGHUP, SIGPIPE};
for (size_t k = 0; k < sizeof fatal / sizeof *fatal; k++)
  if (signal(fatal[k], interrupted) == SIG_IGN) signal(fatal[k], SIG_IGN);
signal(SIGXFSZ, SIG_IGN);
atexit(dismiss_versions);

@*1 Feeding the versions. Versions read at different speeds, and some not at
all. One pipe for each, filled in step, would not do: a version that stopped
reading would starve the others. A buffer in memory would have no bound. So the
input is kept in a temporary file, the {\it spool}, and each version is fed
from there.
@^spool@>@.TMPDIR@>@.cannot make a temporary file...@>

@(vfvote-exchange.c@>=
#include <poll.h>
#include "vfvote-panel.h"
@<The function |open_spool|@>@;
@<Functions that move the input@>@;
@<Functions that hear from the versions@>@;
@<The function |exchange|@>@;

@ The spool is removed from its folder as soon as it has been made. It lasts
while we hold it open, and so is cleared away however the run may end.

@<The function |open_spool|@>=
void open_spool(Panel *p)
{
  const char *folder = getenv("TMPDIR");
  char *name;
  if (!folder || !*folder) folder = "/tmp";
  need(asprintf(&name, "%s/vfvote-XXXXXX", folder) > 0, "allocate memory");
  p->spool = mkostemp(name, O_CLOEXEC);
  if (p->spool < 0) refuse("cannot make a temporary file in %s: %s; see TMPDIR", folder, strerror(errno));
  unlink(name);
  free(name);
}

@ New input is added at the end of the spool. But if every version that is
still reading has had all that there is, the spool begins again; so while the
versions keep up, it stays small however long the input.
@.cannot read the input@>@.cannot keep the input...@>

@<Functions that move the input@>=
static void spool_input(Panel *p)
{
  char bytes[1 << 16];
  bool all_fed = true;
  for (int k = 0; k < p->n; k++) all_fed &= p->version[k].input < 0 || p->version[k].fed == p->spooled;
  for (int k = 0; k < p->n && all_fed; k++) p->version[k].fed = p->spooled = 0;
  ssize_t n = read(0, bytes, sizeof bytes);
  if (n < 0 && errno == EAGAIN) return;
  need(n >= 0, "read the input");
  for (ssize_t done = 0, more; done < n; done += more) {
    more = pwrite(p->spool, bytes + done, (size_t)(n - done), p->spooled + done);
    need(more > 0, "keep the input in a temporary file");
  }
  p->spooled += n;
  p->exhausted = n == 0;
}

@ A version is fed from its own place in the spool, with as much as its pipe
will take. What did not fit is simply read again next time, so there is no
buffer to keep for it.

@<Functions that move the input@>=
static void feed(const Panel *p, Version *v)
{
  char bytes[1 << 16];
  off_t left = p->spooled - v->fed;
  size_t wanted = left < (off_t)sizeof bytes ? (size_t)left : sizeof bytes;
  ssize_t n = pread(p->spool, bytes, wanted, v->fed);
  if (n > 0) n = write(v->input, bytes, (size_t)n);
  if (n > 0) v->fed += n;
}

static void shut(int *fd)
{
  if (*fd >= 0) close(*fd);
  *fd = -1;
}

@ What is left of a version's output moves to the front of its buffer before
more is read, so a piece is always in one place. Any output at all shows that a
version is not hung, though it may still be late.

@<Functions that hear from the versions@>=
static void hear_output(Version *v)
{
  memmove(v->bytes, v->bytes + v->start, v->end - v->start);
  v->end -= v->start;
  v->start = 0;
  ssize_t n = read(v->output, v->bytes + v->end, sizeof v->bytes - v->end);
  if (n > 0) v->end += (size_t)n;
  else shut(&v->output);
  v->silence = 0;
  if (v->standing == HUNG) v->standing = LATE;
}

@ The warden sends one obituary at a time. If its socket ends instead, it has
been killed; the system then kills the versions too, as each asked it to, and
we record that for all that were still running.

@<Functions that hear from the versions@>=
static void hear_warden(Panel *p)
{
  Obituary notice;
  bool gone = read(p->warden, &notice, sizeof notice) != (ssize_t)sizeof notice;
  for (int k = 0; k < p->n; k++) {
    Version *v = &p->version[k];
    if (v->exited || (!gone && k != notice.version)) continue;
    v->exited = true;
    v->status = gone ? 128 + SIGKILL : notice.status;
  }
  if (gone) p->warden = -1;
}

@ This is the clerk's one wait. What has been voted on is flushed first, so a
lone line appears at once. Only time spent here counts against a version; so a
slow reader of our output makes nobody look late.

@<The function |exchange|@>=
enum { @+INPUT, WARDEN, FIRST_VERSION@+ }; /* places in the list; each version has two */
enum { @+GLANCE = 20@+ }; /* milliseconds: the longest wait while any clock is running */
void exchange(Panel *p, Timing timing)
{
  struct pollfd fds[FIRST_VERSION + 2 * VF_MAX_NTS] = {{-1, POLLIN, 0}, {p->warden, POLLIN, 0}};
  bool lingering = false;
  need(fflush(stdout) == 0, "write the output");
  @<List what each version can take or give, and whether any is |lingering|@>;
  @<Wait, and find the seconds that have |passed|@>;
  bool typing = fds[INPUT].fd >= 0 && !fds[INPUT].revents;
  if (timing == CLOCK || (timing == CLOCK_UNLESS_TYPING && !typing)) p->waited += passed;
  @<Serve each version@>;
  if (fds[INPUT].revents) spool_input(p);
  if (fds[WARDEN].revents) hear_warden(p);
}

@ We read more input only when some version has had all that there is, and more
output only from a version that is not far ahead. A negative descriptor is one
that |poll| ignores.

@<List what each version can take or give, and whether any is |lingering|@>=
for (int k = 0; k < p->n; k++) {
  Version *v = &p->version[k];
  bool hungry = v->fed == p->spooled;
  bool ahead = v->end - v->start > sizeof v->bytes / 2;
  if ((hungry && p->exhausted) || (v->exited && v->output < 0)) shut(&v->input);
  if (hungry && v->input >= 0) fds[INPUT].fd = 0;
  struct pollfd feeding = {hungry ? -1 : v->input, POLLOUT, 0};
  struct pollfd hearing = {ahead ? -1 : v->output, POLLIN, 0};
  fds[FIRST_VERSION + 2 * k] = feeding;
  fds[FIRST_VERSION + 2 * k + 1] = hearing;
  lingering |= v->exited && hearing.fd >= 0;
}

@ While any clock is running we wait only a |GLANCE| at a time, and count at
most two glances for each. So if the whole job is stopped for an hour and then
continued, no version is found to have hung.

@<Wait, and find the seconds that have |passed|@>=
double before = seconds_now();
poll(fds, FIRST_VERSION + 2 * (nfds_t)p->n, timing != NO_CLOCK || lingering ? GLANCE : -1);
double passed = fmin(seconds_now() - before, 2 * GLANCE / 1000.0);

@ A version may exit and leave a child behind that holds its output open. The
child may have something to say; but after half a timeout of silence we take it
that the version has ended.

@<Serve each version@>=
for (int k = 0; k < p->n; k++) {
  Version *v = &p->version[k];
  const struct pollfd *feeding = &fds[FIRST_VERSION + 2 * k], *hearing = feeding + 1;
  if (feeding->revents) feed(p, v);
  if (hearing->revents) hear_output(v);
  else if (v->exited && hearing->fd >= 0) v->silence += passed;
  if (v->silence > p->wishes->timeout / 2) shut(&v->output);
}

@*1 Pieces. An unfinished line votes only when its version has ended well,
since a crash may have cut it short. A death by a signal, or a command that
cannot be run, is a crash; crashes abstain, for they must not agree with each
other. The shell reports the one as 128 or more, and the other as 126 or~127.
We cannot tell those from a version that chooses such a status, so that is a
crash too.

@(vfvote-pieces.c@>=
#include "vfvote-panel.h"
@<The function |next_piece|@>@;
@<Functions that keep a version in step@>@;
@<Functions that compare pieces@>@;

@ The next piece is what lies before the next newline, or the first
|LONGEST_LINE| bytes if there is none so soon. With less than that we cannot
tell until the version has both exited and closed its output. Looking at a
piece does not use it up.

@<The function |next_piece|@>=
static Piece next_piece(const Version *v)
{
  size_t n = v->end - v->start;
  Piece p = {v->bytes + v->start, n < LONGEST_LINE ? n : LONGEST_LINE, NULL, WORDS, 0, true, false};
  const char *newline = memchr(p.text, '\n', n > LONGEST_LINE ? LONGEST_LINE + 1 : n);
  if (newline) {
    p.length = (size_t)(newline - p.text);
    p.newline = true;
  } else if (n > LONGEST_LINE) p.closes = false;
  else if (!v->exited || v->output >= 0) p.kind = NOT_YET;
  else if (v->status >= 126) p.kind = CRASH;
  else if (n == 0) p.kind = END;
  p.status = p.kind == END ? v->status : 0;
  return p;
}

@ A version that is behind has its old pieces thrown away. One whose line was
shorter than the others' is ahead, and one that has ended in an earlier round
stays behind; both are |ELSEWHERE|, and have no ballot.

@<Functions that keep a version in step@>=
void move_past(Position *at, const Piece *p)
{
  at->line += (uint64_t)p->closes;
  at->piece = p->closes ? 0 : at->piece + 1;
}

Piece piece_for(Version *v, Position round)
{
  for (;;) {
    Piece p = next_piece(v);
    bool behind = v->at.line < round.line || (v->at.line == round.line && v->at.piece < round.piece);
    if (v->at.line > round.line || (behind && p.kind == END)) p.kind = ELSEWHERE;
    if (!behind || p.kind != WORDS) return p;
    v->start += p.length + (size_t)p.newline;
    move_past(&v->at, &p);
  }
}

@ The metric on pieces gives 0 or~1, as |dstrcmp| does. Two ends agree only if
they have the same status. A missing newline at the very end is not held
against a version.

@<Functions that compare pieces@>=
@<The function |is_close|@>@;
double compare_pieces(void *x, void *y)
{
  const Piece *a = x, *b = y;
  if (a->kind != b->kind || a->status != b->status || a->closes != b->closes) return 1;
  if (a->length == b->length && memcmp(a->text, b->text, a->length) == 0) return 0;
  return !a->tolerance || !is_close(a, b);
}

@ Under \.{-e} we go along both lines together. Where both have a number we
compare those, and elsewhere the bytes. Digits that follow a letter, a point or
other digits are part of a name, as in \.{x1} or \.{v1.2.3}; and so is a sign
there, as in \.{3-4}.

@<The function |is_close|@>=
static bool is_close(const Piece *a, const Piece *b)
{
  size_t i = 0, j = 0;
  while (i < a->length && j < b->length) {
    Number x, y;
    unsigned char before = i > 0 ? (unsigned char)a->text[i - 1] : ' ';
    bool in_name = isalnum(before) || before == '_' || before == '.';
    size_t m = in_name ? 0 : scan_number(a->text + i, a->length - i, &x);
    size_t n = m == 0 ? 0 : scan_number(b->text + j, b->length - j, &y);
    if (n == 0 ? a->text[i] != b->text[j] : !is_within(a->tolerance, &x, &y)) return false;
    i += n == 0 ? 1 : m;
    j += n == 0 ? 1 : n;
  }
  return i == a->length && j == b->length;
}

@*1 The clerk's rounds. Now we can give the plan of the second use. The
versions are dismissed before we report on them, so that nothing of theirs
comes after our last word.
@.was at fault in...@>
@.cannot write the output@>

@(vfvote-clerk.c@>=
#include "vfvote-panel.h"
@<The type |Tally|, and the function |count_ballots|@>@;
@<The function |must_wait|@>@;
@<Functions that close a round@>@;
int vote_on_versions(const Wishes *w)
{
  Panel *p = calloc(1, sizeof *p);
  need(p != NULL, "allocate memory");
  p->wishes = w;
  p->n = w->versions;
  p->round.line = 1;
  open_spool(p);
  start_versions(p);
  @<Play rounds until the versions end, or too few are left@>;
  need(fflush(stdout) == 0 && !ferror(stdout), "write the output");
  dismiss_versions();
  @<Say who was often at fault, and |return| the status@>;
}

@ This loop is the clerk's form of \S48. It takes a trial vote on whatever has
come, and the outcome says whether to wait for more. If not, the round is
closed, as a success or a failure, and the next one has a fresh timeout.

@<Play rounds until the versions end, or too few are left@>=
for (bool more = true; more;) {
  Tally t;
  Timing timing;
  count_ballots(p, &t);
  if (must_wait(p, &t, &timing)) exchange(p, timing);
  else {
    more = t.result.vote ? publish(p, &t) : lose_round(p, &t);
    p->waited = 0;
  }
}

@ Under \.{--status} a fault that was masked is only mentioned, so that the
versions can stand in for one program.

@<Say who was often at fault, and |return| the status@>=
for (int k = 0; k < p->n; k++)
  if (p->version[k].faults > 1)@/
    fprintf(stderr, "vfvote: version %d was at fault in %" PRIu64 " rounds\n",@| k + 1, p->version[k].faults);
int status = w->pass_status && p->status != VOTE_FAILED ? p->agreed_status : p->status;
free(p);
return status;

@ We vote with whatever has come. As with a table, ballots that are the same
must have the same bytes, so that the majority's own text wins over one that is
merely close to it; and that includes whether it ends with a newline.

@<The type |Tally|, and the function |count_ballots|@>=
typedef struct {
  Piece piece[VF_MAX_NTS], vote;
  VF_result_t result;
} Tally;
static void count_ballots(Panel *p, Tally *t)
{
  const VF_rule_t majority = {VFA_MAJORITY, 0, 1, compare_pieces};
  VF_ballot_t ballots[VF_MAX_NTS];
  for (int k = 0; k < p->n; k++) {
    Piece *mine = &t->piece[k], *twin = t->piece;
    *mine = piece_for(&p->version[k], p->round);
    while (twin < mine && (compare_pieces(twin, mine) != 0 || twin->newline != mine->newline)) twin++;
    bool cast = mine->kind == WORDS || mine->kind == END;
    if (cast) p->version[k].standing = IN_STEP;
    ballots[k].data = cast ? twin : NULL;
    ballots[k].size = sizeof(Piece);
  }
  for (int k = 0; k < p->n && p->wishes->tolerant; k++) t->piece[k].tolerance = &p->wishes->tolerance;
  VF_vote(&majority, ballots, p->n, &t->vote, &t->result);
}

@ The timeout bounds how far a version may fall behind, and not how long it may
take. But behind whom? A broken version may print `\.{oops}' at once, while the
sound ones compute for an hour. So the clock starts only when those that we
have yet to hear from are no longer a majority. If most of the versions hang,
we wait for ever.

Suppose too that one version answers each line of input at once, while another
reads all its input before it writes anything. If the user is slow to type, the
second is not late; it is waiting, as we are. So no round is {\it lost\/} by
the clock while we want more input and none has come.

@<The function |must_wait|@>=
static bool must_wait(Panel *p, const Tally *t, Timing *timing)
{
  bool won = t->result.vote != NULL;
  bool expired = p->waited >= p->wishes->timeout;
  int heard = 0, awaited = 0, trusted = 0;
  for (int k = 0; k < p->n; k++) @<Count version |k| as |heard|, or as |awaited| and perhaps |trusted|; or give it up@>;
  *timing = won ? CLOCK : CLOCK_UNLESS_TYPING;
  if (heard == 0 || 2 * trusted > p->n) *timing = NO_CLOCK;
  return awaited > 0;
}

@ As in a farm (\secref{roll}), a version that has been late once is not waited
for while there is a vote without it; so it costs one timeout, and not one for
each line. When the time has expired, every version that is still awaited is
given up at once.

@<Count version |k| as |heard|, or as |awaited| and perhaps |trusted|; or give it up@>=
{
  Version *v = &p->version[k];
  if (t->piece[k].kind != NOT_YET) heard++;
  else if (v->standing == HUNG || (v->standing == LATE && won)) continue;
  else if (expired) v->standing = won ? LATE : HUNG;
  else {
    awaited++;
    trusted += v->standing == IN_STEP;
  }
}

@ A version that is out of step is wrong in every round, and must not bury the
output in complaints. So it is named at its first fault, and the rest are only
counted.

@<Functions that close a round@>=
static void blame(Panel *p, int k, const char *what, uint64_t rounds)
{
  if (p->status == ALL_AGREED) p->status = MASKED;
  if (p->version[k].faults == 0) {
    fflush(stdout);
    fprintf(stderr, "vfvote: line %" PRIu64 ": version %d (%s) %s\n", p->round.line, k + 1, p->wishes->commands[k], what);
  }
  p->version[k].faults += rounds;
}

@ If nobody dissents, the next lines are likely to be alike too, and can be
voted on as a {\it block}. This function finds how many bytes, in whole lines,
are the same in the buffers of all who |agreed|. It compares a stride at a
time, and bytes only in the stride that differs.

@<Functions that close a round@>=
static size_t common_block(const Panel *p, uint64_t agreed, const Version *model)
{
  enum { @+STRIDE = 256@+ };
  const char *text = model->bytes + model->start;
  size_t n = model->end - model->start;
  for (const Version *v = p->version; v < p->version + p->n; v++) {
    size_t same = 0;
    if (v == model || !(agreed >> (v - p->version) & 1)) continue;
    if (v->end - v->start < n) n = v->end - v->start;
    while (same + STRIDE <= n && memcmp(text + same, v->bytes + v->start + same, STRIDE) == 0) same += STRIDE;
    while (same < n && text[same] == v->bytes[v->start + same]) same++;
    n = same;
  }
  const char *newline = memrchr(text, '\n', n);
  return newline ? (size_t)(newline + 1 - text) : 0;
}

@ A round that has a vote is published. We first blame those that did not
agree, and then write either a whole block or the one piece. The result tells
whether there will be another round.
@.dissented@>@.was absent...@>@.the versions agree to exit...@>

@<Functions that close a round@>=
static bool publish(Panel *p, const Tally *t)
{
  const VF_result_t *r = &t->result;
  const Version *model = &p->version[__builtin_ctzll(r->agreed)];
  size_t block = r->dissented ? 0 : common_block(p, r->agreed, model);
  uint64_t lines = 0;
  for (size_t k = 0; k < block; k++) lines += model->bytes[model->start + k] == '\n';
  for (int k = 0; k < p->n; k++)
    if (!(r->agreed >> k & 1)) blame(p, k, r->dissented >> k & 1 ? "dissented" : "was absent", block ? lines : 1);
  if (t->vote.kind == END) @<Note the status on which the versions agree, and |return| false@>;
  if (block) @<Write the block, and move past its |lines|@>@;
  else @<Write the piece that has won, and move past it@>;
  return true;
}

@ If most versions agree to fail, the vote has succeeded, and our own status
would not show that anything was wrong. So we mention theirs, unless we are to
exit with it.

@<Note the status on which the versions agree, and |return| false@>=
{
  p->agreed_status = t->vote.status;
  if (t->vote.status != 0 && !p->wishes->pass_status)
    fprintf(stderr, "vfvote: the versions agree to exit with status %d\n", t->vote.status);
  return false;
}

@ Only the versions that agreed are moved past the block. The others are left
behind, and their lines for these rounds will be thrown away when they come.

@<Write the block, and move past its |lines|@>=
{
  fwrite(model->bytes + model->start, 1, block, stdout);
  p->round.line += lines;
  p->round.piece = 0;
  for (int k = 0; k < p->n; k++)
    if (r->agreed >> k & 1) {
      p->version[k].start += block;
      p->version[k].at = p->round;
    }
}

@ The versions need not be moved, since they will be found to be behind. Of a
last line, we write the newline unless most of those who agreed left it out.

@<Write the piece that has won, and move past it@>=
{
  int newlines = 0;
  for (int k = 0; k < p->n; k++) newlines += (r->agreed >> k & 1) && t->piece[k].newline;
  fwrite(t->vote.text, 1, t->vote.length, stdout);
  if (2 * newlines >= __builtin_popcountll(r->agreed)) putchar('\n');
  move_past(&p->round, &t->vote);
}

@ A line with no majority is left out. But if most versions have ended or hung,
no later round can do better; and if none could even be started, the fault is
in the command line.
@.no majority@>@.hung or is too slow@>@.has ended@>@.crashed@>@.none of the commands...@>

@<Functions that close a round@>=
static bool lose_round(Panel *p, const Tally *t)
{
  int alive = 0, unborn = 0;
  for (int k = 0; k < p->n; k++) {
    const Version *v = &p->version[k];
    alive += t->piece[k].kind == WORDS || v->at.line > p->round.line;
    unborn += t->piece[k].kind == CRASH && v->status < 128 && v->end == 0 && p->round.line == 1;
  }
  if (unborn == p->n) refuse("none of the commands could be run");
  fflush(stdout);
  fprintf(stderr, "vfvote: line %" PRIu64 ": no majority%s\n", p->round.line,@|
          2 * alive > p->n ? "; the line is left out" :@| ", and too few versions are left to go on");
  @<Blame those that have hung, ended or crashed@>;
  p->status = VOTE_FAILED;
  p->round.line++;
  p->round.piece = 0;
  return 2 * alive > p->n;
}

@ With no majority we cannot say whose line is wrong, so a version that gave
one is not blamed. But one that gave none has failed, whatever the right line
was.

@<Blame those that have hung, ended or crashed@>=
for (int k = 0; k < p->n; k++) {
  unsigned kind = t->piece[k].kind;
  if (kind == NOT_YET) blame(p, k, "hung, or is too slow", 1);
  else if (kind == CRASH) blame(p, k, "crashed", 1);
  else if (kind != WORDS && p->version[k].at.line <= p->round.line) blame(p, k, "has ended", 1);
}

@* The defects of the original. This table is made from the notes in part~I.
They are no reproach to a program that was written for one project, on one
machine, and did its job there. They are listed because each is a mistake
that is easy to make, and hard to find by testing.
\label{errata}
\defecttable
\input errata

@* Measured figures.
\label{measured}
\input measured

@* Glossary. Much of this book uses short words of its own. These two tables lead to them from the
words of the field, and back again.
\label{glossary}
@^glossary@>@^triple modular redundancy@>@^transient fault@>@^intermittent fault@>@^fail-stop@>@^coverage@>
\input glossary

@* Closings. The Voting Farm was designed and first written by Vincenzo
De~Florio, at the Katholieke Universiteit Leuven, for the {\mc EFTOS}
project \cite{eftos,deconinck97}; he describes it further in
\cite{deflorio98,deflorio98b,deflorio00}. Its architecture, its interface
and its choice of rules are his, and so is the decision to write it as a
literate program~\cite{knuth92}. That decision is why it could be rebuilt:
the machine is gone, but the explanation survived.

\subhead{References}
\references

@* Index. The numbers are those of sections, and an underlined one points to a definition. A term that
is taught in the course is also listed with its lab.
