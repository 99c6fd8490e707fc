# Every promise of a farm under faults drawn from many seeds; the checks are in
# programs/promises.c.  SEEDS is the total, shared out by weight, and FIRST_SEED
# is where each sweep starts; ONLY is a pattern that picks some of the sweeps.
# `make soak` runs this file with far more.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use List::Util qw(sum);
use POSIX qw(ceil);
use Test::More;

my $wrap = '--start-time 4294960000';    # 7 ms before the clock wraps
my $late = '--start-time 4294867296';    # one timeout before

# weight, epxrun's options, the program's arguments
my @sweeps = (
    [ 2,  '-n 3',                    'order=3' ],
    [ 1,  '-n 7',                    '' ],
    [ 16, '-n 3 --chaos 1',          '' ],
    [ 8,  "-n 3 --chaos 1 $wrap",    'period=20000' ],
    [ 8,  "-n 3 --chaos 1 $late",    'period=150000' ],
    [ 8,  '-n 3 --chaos 1',          'rule=2 period=20000' ],
    [ 3,  '-n 3 --chaos 1',          'farms=3 period=5000' ],
    [ 6,  '-n 3 --chaos 1',          'order=1' ],
    [ 6,  "-n 3 --chaos 1 $wrap",    'order=2 period=20000' ],
    [ 4,  '-n 3 --chaos 1 --link-cost 200us', 'order=3' ],
    [ 6,  '-n 3 --chaos 2',          '' ],
    [ 5,  '-n 4 --chaos 1',          'period=5000' ],
    [ 3,  '-n 4 --chaos 1',          'order=3 rule=2' ],
    [ 3,  "-n 4 --chaos 2 $late",    'rule=2' ],
    [ 5,  '-n 5 --chaos 2',          '' ],
    [ 3,  '-n 5 --chaos 2',          'rule=2 period=20000' ],
    [ 2,  '-n 5 --chaos 2',          'order=1 period=20000' ],
    [ 2,  '-n 5 --chaos 2',          'order=2' ],
    [ 2,  '-n 5 --chaos 4',          'order=3' ],
    [ 2,  "-n 7 --chaos 3 $wrap",    'period=20000' ],
    [ 1,  '-n 7 --chaos 3',          'order=3 farms=2' ],
    [ 1,  '-n 7 --chaos 5',          'rule=2' ],
    # Silence costs twelve rounds little more than one timeout, of 100000 ticks.
    [ 1, '-n 3 --fault hang,node=2,after=7',                            'lies=0 stall=125000' ],
    [ 1, '-n 5 --fault hang,node=0 --fault drop,from=3',                'lies=0 stall=125000' ],
    [ 1, '-n 5 --fault hang,node=1,after=10 --fault crash,node=4,at=0', 'lies=0 stall=125000 order=1' ],
);

my $seeds = $ENV{SEEDS}      // 2000;
my $first = $ENV{FIRST_SEED} // 1;
my $total = sum map { $_->[0] } @sweeps;
$Harness::PATIENCE = 300 + $seeds;

for (@sweeps) {
    my ($weight, $options, $arguments) = @$_;
    next if "$options $arguments" !~ ($ENV{ONLY} // '.');
    my $count = ceil($seeds * $weight / $total);
    my $run   = epxrun((map { tr/,/ /r } split ' ', $options),
        '--limit', '60s', '--sweep', "$first.." . ($first + $count - 1),
        program('promises'), split ' ', $arguments);
    my $passed = () = $run->{out} =~ /^ok /mg;
    is($passed, $count, "$count seeds: $options $arguments")
      or diag(substr($run->{out} =~ s/^ok .*\n//mgr, 0, 3000), $run->{err});
}

done_testing;
