# What epxrun says when a run goes wrong: a deadlock, a segmentation fault, and
# a node that spins.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use File::Temp qw(tempdir);
use Harness;
use Test::More;

my $specimen = program('specimen');
my $trace    = tempdir(CLEANUP => 1) . '/trace';

sub report { [ map { s/^epxrun: +//r } split /\n/, $_[0]{err} ] }

subtest 'a ring of senders' => sub {
    my $run = epxrun(qw(-n 3 --seed 1 --link-cost 0 --trace), $trace, $specimen, 'ring');
    is($run->{status}, 1, 'fails');
    is_deeply(
        report($run),
        [   'deadlock at time 0.005000 s',
            map { "node $_ thread 0 waits in SendLink for node " . ($_ + 1) % 3 } 0 .. 2
        ],
        'is reported at once, with who waits for whom'
    );
    is_deeply([ slurp($trace) =~ /n(\d) t0 stuck in SendLink/g ], [ 0 .. 2 ], 'in the trace too');
};

subtest 'other ways to be stuck' => sub {
    my @stuck = (
        'node 0 thread 0 waits in Select for node 1 or node 2',
        'node 1 thread 0 waits in RecvLink for node 0',
        'node 2 thread 0 waits in WaitThread for another thread',
        'node 2 thread 1 waits in Wait for another thread',
        'node 3 thread 0 waits in ConnectLink for node 0',
    );
    for ([ 'has ended', 'flip node=4' ], [ 'has crashed', 'crash node=4' ],
        [ 'is hung by a fault', 'hang node=4' ])
    {
        my ($state, $fault) = @$_;
        my $run = epxrun(qw(-n 5 --seed 2 --fault), $fault, $specimen, 'tangle');
        is($run->{status}, 1, "$fault: the run fails");
        is_deeply(report($run), [ 'deadlock at time 0.000000 s', @stuck, "node 4 $state" ],
            "each thread and call is named, and node 4 $state");
    }
};

subtest 'a deadlock in a sweep' => sub {
    my $tap = epxrun(qw(-n 3 --sweep 1..3), $specimen, 'ring')->{out};
    is_deeply([ $tap =~ /^not ok (\d).*\n# epxrun: deadlock/mg ], [ 1 .. 3 ],
        'fails that seed, and the sweep goes on');
};

for my $mode ([qw(--seed 1)], []) {
    my $how = @$mode ? 'seeded' : 'real time';

    subtest "$how: a segmentation fault" => sub {
        my $run = epxrun('-n', 3, @$mode, '--trace', $trace, $specimen, 'segfault');
        is($run->{status}, 1, 'fails the run');
        is_deeply(report($run), ['node 1 was killed by signal 11 (Segmentation fault)'], 'is named');
        like(slurp($trace), qr/ n1 t0 crash signal 11$/m, 'is a crash in the trace');
        my @before = map { ("node $_ round 1 right, absent 0", "node $_ round 2 right, absent 0") } 0 .. 2;
        my @after  = map { ("node $_ round 3 right, absent 2", "node $_ round 4 right, absent 2") } 0, 2;
        is_deeply([ sort split /\n/, $run->{out} ], [ sort @before, @after ], 'and the others vote on');
    };

    subtest "$how: --limit" => sub {
        my ($run, $limit);

        # A busy machine may need longer to get as far as the spinning.
        for (0.4, 2, 10) {
            $limit = $_;
            $run = epxrun('-n', 2, @$mode, '--limit', "${limit}s", '--trace', $trace, $specimen, 'spin');
            last if $run->{out} && $run->{err} =~ /in RecvLink/;
        }
        is($run->{status}, 1,            'a node that spins fails the run');
        is($run->{out},    "spinning\n", 'what it printed is kept');
        my ($head, @nodes) = @{ report($run) };
        like($head, qr/^gave up after the limit of \Q$limit\E s/, 'the limit is named');
        is_deeply(
            \@nodes,
            [ 'node 0 thread 0 waits in RecvLink for node 1', 'node 1 thread 0 is running, in no EPX wait' ],
            'and where each node was'
        );
        like(slurp($trace), qr/ n0 t0 stuck in RecvLink for node 1\n/, 'the trace is completed');
        succeeded(epxrun('-n', 2, @$mode, qw(--limit 1h), $specimen, 'greet'), 'a run need not last to its limit');
    };
}

succeeded(epxrun(qw(-n 2 --seed 1 --limit 50s), $specimen, 'long-timeouts'),
    'virtual time does not count toward the limit');

done_testing;
