# Farms in real time, with nodes that are wrong, silent, stopped or dead.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;
use List::Util qw(sum0 uniq);
use Time::HiRes qw(sleep);

scenario('faults', 'bad-ballots',  5);
scenario('faults', 'ends-at-once', 3);
scenario('faults', 'no-quorum',    3);
scenario('faults', 'starts-late',  3);
scenario('faults', 'stalls',       5);

# The one timeout of this run spans the wrap of the clock.
scenario('faults', 'never-joins', 3,
    options => [ '--start-time', 2**32 - 700_000 ]);

# Four crashes in a row fall at each point of a broadcast to four fellows.
my $split = 0;
for my $messages (9 .. 12) {
    my $run = scenario('faults', 'injected', 5,
        options => [ '--fault', "crash node=4 after=$messages" ],
        lost    => [4]);
    $split++ if uniq($run->{out} =~ /last heard in round (\d+)/g) > 1;
}
cmp_ok($split, '>', 0, 'some of those crashes were in mid-broadcast');

# Node 0 has to wait for node 2, while node 1 goes on and waits for node 0.
like(
    scenario('faults', 'injected', 3, options => [ '--fault', 'drop from=2 to=0' ])->{out},
    qr/\[0\] last heard in round 0$/m,
    'node 0 never heard node 2'
);

sub process_of {
    my ($run, $node) = @_;
    return $run->await(qr/# \[$node\] process (\d+)/);
}

for my $name (qw(signals-paced signals-flat-out)) {
    my $run = start_epxrun('-n', 5, program('faults'), $name);
    my ($stopped, $killed) = map { process_of($run, $_) } 1, 3;
    if ($stopped && $killed) {
        kill KILL => $killed;
        kill STOP => $stopped;
        ok($run->await(qr/# \[0\] nodes 1 and 3 are missed/),
            "$name: three nodes go on after SIGKILL and SIGSTOP");
        kill CONT => $stopped;
    }
    checks($name, $run->finish, 5, lost => [3], status => 1);
    is($run->{err}, "epxrun: node 3 was killed by signal 9 (Killed)\n",
        "$name: only the killed node is reported");
}

# How often the processes have gone to sleep, and their clock ticks of CPU.
sub activity {
    my @tasks = map { glob "/proc/$_/task/*/status" } @_;
    return (
        sum0(map { slurp($_) =~ /^voluntary_ctxt_switches:\s*(\d+)/m } @tasks),
        sum0(map { (split ' ', slurp("/proc/$_/stat") =~ s/.*\)//r)[ 11, 12 ] } @_)
    );
}

# Polling every 10 ms would wake one process 100 times; spinning would take up
# to 100 ticks.  ThreadSanitizer's own threads account for 40 wakings.
subtest 'an idle farm' => sub {
    plan skip_all => 'needs /proc' if !-e "/proc/$$/task";
    my $run  = start_epxrun('-n', 3, program('faults'), 'idle');
    my @pids = ($run->{pid}, map { process_of($run, $_) } 0 .. 2);
    is(scalar @pids, 4, 'epxrun and three nodes are watched') or return;
    my @before = activity(@pids);
    sleep 1;
    my @after = activity(@pids);
    cmp_ok($after[0] - $before[0], '<', 90, 'they do not poll');
    cmp_ok($after[1] - $before[1], '<', 10, 'they do not spin');
    checks('and they vote again afterwards', $run->finish, 3);
};

done_testing;
