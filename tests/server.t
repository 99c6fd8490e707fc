# The library built with -DSERVERNET: what voters report, the orders that they
# obey, the supplied agent, and servers and agents that fail.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;
use List::Util qw(max sum0);

# What programs/rounds.c printed under a seed, by node and then by round.
sub rounds {
    my ($n, $options, @settings) = @_;
    my $run = epxrun('-n', $n, qw(--seed 1 --link-cost 1ms), @$options,
        program('rounds'), 'timeout=1000', @settings);
    succeeded($run, "runs: @settings") if $run->{status};
    my @results;
    push @{ $results[ $_->{node} ] }, $_ for map { +{split} } split /\n/, $run->{out};
    return \@results;
}

# Each of these runs sends several times as many reports as a link can hold.
my %unwatched = map { $_ => rounds(3, [], "order=$_", 'rounds=300') } qw(e p);
is(scalar(grep { $_->{vote} == 100 * $_->{round} } map {@$_} map {@$_} values %unwatched),
    2 * 3 * 300, 'the default build votes, for comparison');
scenario('server', 'unheard', 1);

my $base = build();
$ENV{VF_BUILD} = "$base/server";
succeeded(
    make('-j2', 'B=' . build(), "BASE=$base", 'OPTIONS=-DSERVERNET',
        build() . '/bin/epxrun', map { program($_) } qw(server rounds)),
    'builds with -DSERVERNET');

for my $options ([], [qw(--seed 1)]) {
    scenario('server', $_, 3, options => $options) for qw(phases culprits state bad-orders two-farms backlog);
    scenario('server', 'exclusion', 5, options => $options);
    scenario('server', $_, 1, options => $options) for qw(names-of-1997 many-clients settings);
}

subtest 'phases are traced and charted' => sub {
    my ($trace, $chart) = (File::Temp->new, File::Temp->new(SUFFIX => '.svg'));
    rounds(3, [ '--trace', "$trace", '--chart', "$chart" ], qw(rounds=2 period=10), 'wrong=0,3');
    my @phases = qw(initialising connecting waiting broadcasting voting waiting
      broadcasting voting failed quitting);
    is_deeply([ slurp("$trace") =~ /^\S+ n$_ \S+ phase (.*)/mg ], \@phases, "the trace of node $_") for 0 .. 2;
    my %is_phase = map { $_ => 1 } @phases;
    my @labels   = slurp("$chart") =~ /<text (?![^>]*aria-hidden)[^>]*>([^<]+)</g;
    is_deeply([ sort grep { $is_phase{$_} } @labels ], [ sort map { ($_) x 3 } @phases ],
        'the chart has a label for each');
};

for my $agent ('', qw(dead gone deaf slow halted)) {
    is_deeply(rounds(3, [], "order=$_", 'rounds=300', "agent=$agent"), $unwatched{$_},
        "agent=$agent order=$_: every vote comes at the same time as with no server")
      for $agent =~ /deaf|halted/ ? qw(e p) : 'e';
}

sub members { my ($set) = @_; return grep { $set >> $_ & 1 } 0 .. 15 }

# The alpha-count as the manual states it.  Given who is wrong in each round,
# each in a different way, it says who is excluded during each round.
sub alpha_count {
    my ($n, $wrong, $decay, $exclude_at, $readmit_at) = @_;
    my ($out, @alpha, @history) = (0, (0) x $n);
    my $wins = sub { 2 * ($n - members($_[0])) > $n };
    for my $set (@$wrong) {
        push @history, $out;
        my ($culprits, $failed) = ($wins->($set) ? $set : 0, !$wins->($set | $out));
        for my $k (0 .. $n - 1) {
            if    ($culprits >> $k & 1)        { $alpha[$k]++ }
            elsif ($failed && $out >> $k & 1) { $alpha[$k] = 0 }
            else                               { $alpha[$k] *= $decay }
            $alpha[$k] = 2 * $exclude_at if $alpha[$k] > 2 * $exclude_at;
            $out &= ~(1 << $k) if $alpha[$k] <= $readmit_at;
        }
        for my $k (grep { $alpha[$_] >= $exclude_at } 0 .. $n - 1) {
            $out |= 1 << $k if $wins->($out | 1 << $k);
        }
    }
    return \@history;
}

# Tests every node's agent against the formula, and returns node 0's results.
sub diagnose {
    my ($name, $n, $wrong, @tuning) = @_;
    my $results = rounds($n, [], 'period=100', 'rounds=' . @$wrong,
        'wrong=' . join(',', @$wrong), 'tune=' . join(',', @tuning));
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    is_deeply([ map { [ map { $_->{absent} } @$_ ] } @$results ],
        [ (alpha_count($n, $wrong, @tuning ? @tuning : (0.9, 3, 0.5))) x $n ],
        "$name: the agents follow the formula");
    return @{ $results->[0] };
}

sub excluded_in { return [ map { $_->{round} } grep { $_->{absent} } @_ ] }
sub failed_in   { return [ map { $_->{round} } grep { $_->{vote} != 100 * $_->{round} } @_ ] }

my @seen = diagnose('one fault in five rounds', 3, [ (2, 0, 0, 0, 0) x 20 ]);
is_deeply(excluded_in(@seen), [], 'passing faults never exclude');
is(scalar(grep { $_->{dissented} == 2 } @seen), 20, 'though each is noticed');

@seen = diagnose('a long illness', 3, [ (2) x 30, (0) x 30 ]);
is_deeply(excluded_in(@seen), [ 4 .. 54 ], 'three faults exclude, and 24 good rounds readmit');
is_deeply(failed_in(@seen),   [],          'and no vote is lost');

@seen = diagnose('a second fault', 3, [ 2, 2, 2, 0, 4, 4, 0 ]);
is_deeply(failed_in(@seen),   [5],      'a new fault costs one vote while a mended voter is out');
is_deeply(excluded_in(@seen), [ 4, 5 ], 'which brings that voter back at once');

# The voters fall ill one after another, and no score ever decays.
for my $n (2 .. 5) {
    @seen = diagnose("$n voters ill in turn", $n, [ map { (1 << $_) x 3 } 0 .. $n - 1 ], 1, 2, 0);
    is(max(map { scalar members($_->{absent}) } @seen), int(($n - 1) / 2), 'a quorum is always left');
}

# Spells of illness, from a generator that is the same in every Perl.
my $dice = 1;
sub one_in { $dice = $dice * 16807 % 2147483647; return $dice % $_[0] == 0 }
for my $tuning ([], [ 0.5, 1.5, 0.25 ], [ 0, 2, 0 ]) {
    my $ill   = 0;
    my @wrong = map { $ill ^= sum0(map { one_in($ill >> $_ & 1 ? 3 : 14) << $_ } 0 .. 4) } 1 .. 100;
    @seen = diagnose("random spells, tuning (@$tuning)", 5, \@wrong, @$tuning);
    cmp_ok(scalar @{ excluded_in(@seen) }, '>', 10, 'with many exclusions');
}

subtest 'a crashed voter' => sub {
    my $trace   = File::Temp->new;
    my $results = rounds(3, [ '--fault', 'crash node=2 at=150ms', '--trace', "$trace" ], qw(rounds=8 period=100));
    is_deeply([ map { $_->{vote} } @{ $results->[0] } ], [ map { 100 * $_ } 1 .. 8 ], 'costs no vote');
    is_deeply([ slurp("$trace") =~ /^(0\.\d)\d+ n$_ \S+ agent (.*)/mg ], [ '0.4', 'excludes 2' ],
        "is excluded by node $_ after three absences") for 0, 1;
};

done_testing;
