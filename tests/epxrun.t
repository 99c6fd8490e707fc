# The launcher, seen from outside: what nodes are told, where their input and
# output go, the exit status, and what is left behind.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;
use Time::HiRes qw(sleep);

my $node = program('node');

sub sorted_lines { [ sort split /\n/, $_[0] ] }

subtest 'the machine' => sub {
    is(run($node, 'root')->{out}, "0 of 1 at 0,0,0 in 1x1x1\n",
        'without epxrun, a program is a machine of one node');

    my $run = epxrun('-n', 2, $node, 'root', '-n', 'two words', '');
    succeeded($run, 'two nodes run');
    like($run->{out}, qr/^$_ of 2 .* <-n> <two words> <>$/m,
        "node $_ gets the arguments as they are")
      for 0, 1;

    my @grid = map {
        sprintf '%d of 24 at %d,%d,%d in 4x3x2', $_, $_ % 4, $_ / 4 % 3, $_ / 12
    } 0 .. 23;
    is_deeply(sorted_lines(epxrun(qw(-n 24 --grid 4x3x2), $node, 'root')->{out}),
        [ sort @grid ], 'on a grid, id = (z * DimY + y) * DimX + x');
};

subtest 'exit status' => sub {
    my $run = epxrun('-n', 3, $node, qw(end 0 0 0));
    succeeded($run, '0 when every node returns 0');
    is($run->{err}, '', 'and nothing is said');

    $run = epxrun('-n', 4, $node, qw(end 0 -9 3 0));
    is($run->{status}, 1, '1 when some do not');
    is_deeply(
        sorted_lines($run->{err}),
        [   'epxrun: node 1 was killed by signal 9 (Killed)',
            'epxrun: node 2 returned 3'
        ],
        'those are named'
    );
    is_deeply(
        sorted_lines($run->{out}),
        [ map {"node $_ got to its end"} 0, 2, 3 ],
        'and they take no other node with them'
    );
};

subtest 'AbortServer' => sub {
    for my $code (7, 0) {
        my $run = epxrun('-n', 3, $node, 'abort', $code);
        is($run->{status}, $code, "ends the whole run with status $code");
        is($run->{out}, "last words\n", 'after what the node had printed');
    }
};

subtest 'bad usage' => sub {
    for my $words (
        [], [ '-n', 2 ], [ '-n', 0, $node ], [ '-n', 'two', $node ],
        [ qw(-n 2 --nonsense), $node ], [ qw(-n 3 --grid 2x2x1), $node ]
      )
    {
        my $run = epxrun(@$words, @$words > 2 ? 'root' : ());
        ok($run->{status} == 2 && $run->{err} ne '' && $run->{out} eq '',
            "status 2 and a message for: epxrun @$words");
    }
    my $run = epxrun('-n', 2, program('no-such-program'));
    isnt($run->{status}, 0, 'a missing program is a failure');
    like($run->{err}, qr/no-such-program/, 'and is named');
};

# The long lines are more than a pipe writes in one piece.
for my $shape ([ 200, 3 ], [ 10, 90 ]) {
    my ($lines, $pieces) = @$shape;
    my $length = 100 * $pieces;
    my $run    = epxrun('-n', 4, $node, 'chatter', $lines, $pieces);
    subtest "lines of $length letters" => sub {
        succeeded($run, 'the run ends well');
        for my $stream (qw(out err)) {
            my @got = split /\n/, $run->{$stream};
            is(scalar @got, 4 * $lines, "std$stream has every line");
            for my $letter ('a' .. 'd') {
                my $text = $letter x $length;
                is( join(' ', map { /^(\d+) (\w+)$/ && $2 eq $text ? $1 : () } @got),
                    join(' ', 0 .. $lines - 1),
                    "those of '$letter' are whole and in order"
                );
            }
        }
    };
}

is_deeply(
    sorted_lines(epxrun('-n', 3, $node, 'unfinished', 'part')->{out}),
    [qw(part0 part1 part2)],
    'last lines that lack a newline are neither lost nor joined'
);

is( start_epxrun('-n', 3, $node, 'read', 'node')->feed("one\ntwo\n")->finish->{out},
    "node0: one\nnode0: two\n",
    'node 0 has standard input, and the others have none'
);

sub alive {
    my $stat = eval { slurp("/proc/$_[0]/stat") } // '';
    return $stat =~ /\) [^ZX]/;
}

# Where the system keeps the memory that a process shares, as [ID, PATH] pairs.
sub shared_memory {
    return map { /^\S+ rw.s \S+ \S+ (\d+)\s*(.*)/ ? [ $1, $2 ] : () }
      split /\n/, slurp("/proc/$_[0]/maps");
}

sub still_exists {
    my ($id, $path) = @{ $_[0] };
    return -e $path if $path !~ m{^/SYSV};
    return slurp('/proc/sysvipc/shm') =~ /^\s*\S+\s+$id\s/m;
}

for my $signal (qw(INT TERM KILL)) {
    subtest "SIG$signal to epxrun" => sub {
        plan skip_all => 'needs /proc' if !-e "/proc/$$/maps";
        my $run  = start_epxrun('-n', 3, $node, 'linger', 'node');
        my @pids = map { $run->await(qr/node $_ is (\d+)/) } 0 .. 2;
        is(scalar(grep { alive($_) } @pids), 3, 'three nodes are running')
          or return;
        my @memory = shared_memory($pids[0]);
        ok(scalar @memory, 'and they share memory');

        kill STOP    => $pids[2];
        kill $signal => $run->{pid};
        isnt($run->finish->{status}, 0, 'the run does not count as a success');
        for (1 .. 2000) {
            last if !grep { alive($_) } @pids;
            sleep 0.01;
        }
        my @left = grep { alive($_) } @pids;
        is("@left", '', 'no node is left, not even one that was stopped');
        kill KILL => @left;
        is(scalar(grep { still_exists($_) } @memory), 0, 'nor any shared memory');
    };
}

done_testing;
