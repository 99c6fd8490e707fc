# Every kind of fault and every setting, under a seed and in real time.  Faults
# are judged by what the nodes of programs/traffic.c saw, by their own clocks.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use File::Temp qw(tempdir);
use Harness;
use List::Util qw(all max min sum0 uniq);
use Test::More;

my $trace     = tempdir(CLEANUP => 1) . '/trace';
my @all_links = qw(01 02 10 12 20 21);
our @mode;    # the options that make a run seeded, if it is

sub ones { unpack '%32b*', $_[0] }

# Files an arrival under its message, with the number of bits that are wrong.
sub arrive {
    my ($seen, $link, $hex, $time) = @_;
    my $bytes  = pack 'H*', $hex;
    my $serial = (sort { $a <=> $b } unpack 'n4', $bytes)[1];
    push @{ $seen->{order}{$link} }, $serial;
    push @{ $seen->{arrivals}{"$link $serial"} },
      { time => $time, damage => ones($bytes ^ pack 'n4', ($serial) x 4) };
    push @{ $seen->{active}{ substr $link, 1 } }, $time;
}

sub observe {
    my ($seen, $what, @f) = @_;
    return arrive($seen, "$f[0]$f[1]", @f[ 2, 3 ]) if $what eq 'got';
    return $seen->{done}{ $f[0] } = 1 if $what eq 'done';
    my %event = (before => $f[3], after => $f[4]);
    push @{ $seen->{active}{ $f[0] } }, @f[ 3, 4 ];
    return push @{ $seen->{points} }, { %event, place => "$f[0] $f[1]", bytes => pack 'H*', $f[2] }
      if $what eq 'point';
    my $arrivals = $seen->{arrivals}{"$f[0]$f[1] $f[2]"} //= [];
    push @{ $seen->{messages} }, { %event, place => "$f[0]$f[1]", arrivals => $arrivals };
}

# traffic([FAULT...], SETTING => VALUE...) runs three nodes.
sub traffic {
    my ($faults, %with) = @_;
    my $run = epxrun('-n', 3, @mode, '--trace', $trace, map({ ('--fault', $_) } @$faults),
        program('traffic'), $with{call} // 'post', $with{count} // 10, $with{period} // 100);
    succeeded($run, join(', ', @$faults) || 'no fault');
    my %seen = (trace => slurp($trace), messages => [], points => []);
    observe(\%seen, split) for split /\n/, $run->{out};
    $seen{done} = join '', sort keys %{ $seen{done} };
    return \%seen;
}

sub copies { scalar @{ $_->{arrivals} } }
sub intact { copies() == 1 && $_->{arrivals}[0]{damage} == 0 }
sub places { join ' ', uniq sort map { $_->{place} } @_ }

# For each kind: what it acts on, and how to know a hit and a miss.
my %kinds = (
    drop      => [ 'messages', sub { copies() == 0 }, \&intact ],
    partition => [ 'messages', sub { copies() == 0 }, \&intact ],
    duplicate => [
        'messages',
        sub { copies() == 2 && all { !$_->{damage} } @{ $_->{arrivals} } }, \&intact
    ],
    garble => [ 'messages', sub { copies() == 1 && $_->{arrivals}[0]{damage} == 1 }, \&intact ],
    flip   => [
        'points',
        sub { ones($_->{bytes}) == 1 && $_->{bytes} =~ /\A\0.{8}\0\z/s },
        sub { ones($_->{bytes}) == 0 }
    ],
);

# Runs a fault, and returns the events that it hit and those that it spared.
sub sift {
    my ($kind, $settings, %with) = @_;
    my ($events, $is_hit, $is_spared) = @{ $kinds{$kind} };
    my $seen   = traffic(["$kind $settings"], %with);
    my @hit    = grep { $is_hit->() } @{ $seen->{$events} };
    my @spared = grep { $is_spared->() } @{ $seen->{$events} };
    is(@hit + @spared, 6 * ($with{count} // 10), 'it has that effect on an event, or none');
    return (\@hit, \@spared);
}

sub hits_only {
    my ($places, @fault)  = @_;
    my ($hit,    $spared) = sift(@fault);
    is(places(@$hit), $places, "it hits $places");
    is(places(grep { $places =~ /$_->{place}/ } @$spared), '', 'and there, every time');
}

# Six standard deviations are exceeded about once in 10^8 runs.
sub binomial {
    my ($hits, $n, $p) = @_;
    cmp_ok(abs($hits - $n * $p), '<=', 6 * sqrt($n * $p * (1 - $p)), "$hits of $n, for p=$p");
}

# On a busy machine a real run may miss the times that a test is about.  The
# test then returns false, and is tried again in slow motion.
sub conclusive {
    my ($name, $test) = @_;
    for my $scale (@mode ? 1 : (1, 3, 10, 30)) { return pass($name) if $test->($scale) }
    return fail($name);
}

# Sorts events into those wholly before, inside and after a time.
sub by_window {
    my ($from, $to, @events) = @_;
    return ([ grep { $_->{after} < $from } @events ],
        [ grep { $_->{before} >= $from && $_->{after} < $to } @events ],
        [ grep { $_->{before} >= $to } @events ]);
}

sub window {
    my ($kind, $settings, $places) = @_;
    conclusive 'there were events before, in and after the window' => sub {
        my $t = 40_000 * shift;
        my @sorted = sift($kind, "$settings at=${t}us for=${t}us", count => 20, period => $t / 8);
        my ($early, $hit, $late) = by_window($t, 2 * $t, @{ $sorted[0] });
        my ($before, $missed, $after) =
          by_window($t, 2 * $t, grep { $places =~ /$_->{place}/ } @{ $sorted[1] });
        is(@$early + @$late, 0, 'nothing is hit outside the window');
        is(scalar @$missed,  0, 'nothing is spared in it');
        return @$before && @$hit && @$after;
    };
}

sub test_no_fault {
    my $seen = traffic([]);
    is_deeply($seen->{order}, { map { $_ => [ 0 .. 9 ] } @all_links }, 'all comes, in order');
    is(sum0(map { ones($_->{bytes}) } @{ $seen->{points} }), 0, 'fault points do nothing');
}

sub test_routes {
    for my $kind (qw(drop duplicate garble)) {
        hits_only('20',    $kind, 'from=2 to=0');
        hits_only('10 12', $kind, 'from=1', call => 'send');
    }
    hits_only('01 21',          'drop',      'to=1');
    hits_only("@all_links",     'drop',      '');
    hits_only('',               'drop',      'p=0');
    hits_only('02 12 20 21',    'partition', 'nodes=0,1');
    hits_only('01 10 12 21',    'partition', 'nodes=1', call => 'send');
    hits_only('1 beta',         'flip',      'node=1 point=beta');
    hits_only('2 alpha 2 beta', 'flip',      'node=2');
    hits_only('',               'flip',      'node=1 point=alp');
}

sub test_chances {
    for ([ drop => 0.1 ], [ duplicate => 0.3 ], [ garble => 0.8 ]) {
        my ($kind, $p) = @$_;
        my ($hit) = sift($kind, "p=$p", count => 200, period => 0);
        binomial(scalar @$hit, 1200, $p);
    }
    my ($hit) = sift('flip', 'node=0 p=0.75', count => 300, period => 0);
    binomial(scalar @$hit, 600, 0.75);
    my $union = '';
    $union |= $_->{bytes} for @$hit;
    cmp_ok(ones($union), '>=', 56, 'the flips are spread over the 64 bits');
}

sub test_windows {
    window($_,          'from=1',  '10 12') for qw(drop duplicate garble);
    window('partition', 'nodes=2', '02 12 20 21');
    window('flip',      'node=1',  '1 alpha 1 beta');
}

sub flight { $_->{arrivals}[0]{time} - $_->{before} }

sub test_delay {
    conclusive 'only that link is slow' => sub {
        my $by   = 40_000 * shift;
        my $seen = traffic(["delay from=2 to=0 by=${by}us"]);
        is_deeply($seen->{order}, { map { $_ => [ 0 .. 9 ] } @all_links }, 'all comes, in order');
        my @flights = map { flight() } grep { $_->{place} eq '20' } @{ $seen->{messages} };
        cmp_ok(min(@flights), '>=', $by, 'no sooner than it should');
        cmp_ok(max(@flights), '<=', $by + 100, 'and no later') if @mode;
        return places(grep { flight() >= $by } @{ $seen->{messages} }) eq '20';
    };
    conclusive 'messages are late within at and for, and not outside' => sub {
        my $t    = 40_000 * shift;
        my $by   = $t / 4;
        my $seen = traffic(["delay by=${by}us at=${t}us for=${t}us"], count => 20, period => $t / 8);
        my ($before, $inside, $after) = by_window($t, 2 * $t, @{ $seen->{messages} });
        is(scalar(grep { flight() < $by } @$inside), 0, 'none in the window is prompt');
        return @$inside && all { grep { flight() < $by } @$_ } $before, $after;
    };
    my $seen = traffic(['delay by=1ms p=0.25'], count => 200, period => @mode ? 2000 : 0);
    is_deeply($seen->{order}, { map { $_ => [ 0 .. 199 ] } @all_links }, 'none overtakes another');

    # In real time any message may be slow, so there we must ask the trace.
    my @late = @mode ? grep { flight() >= 1000 } @{ $seen->{messages} } : $seen->{trace} =~ / delayed /g;
    binomial(scalar @late, 1200, 0.25);
}

sub heard_from_2 { [ map { $_[0]{order}{$_} // [] } qw(20 21) ] }

sub test_crash {
    my $seen = traffic(['crash node=2 after=5']);
    is_deeply(heard_from_2($seen), [ [ 0, 1, 2 ], [ 0, 1 ] ], 'exactly five messages get out');
    is($seen->{done}, '01', 'the others finish');
    is_deeply($seen->{order}{'01'}, [ 0 .. 9 ], 'and lose nothing');

    $seen = traffic(['crash node=2 at=0']);
    is_deeply([ $seen->{done}, $seen->{active}{2} ], [ '01', undef ], 'at time 0, it never runs');
    is(traffic(['crash node=2 after=21'])->{done}, '012', 'it sends only twenty, and lives');
    is(traffic(['crash node=2 after=5 for=1us'])->{done}, '012', 'after for, it is safe');
    is(traffic(['crash node=2 at=1h'])->{done}, '012', 'nobody waits for a far-off fault');

    conclusive 'it dies in mid-run' => sub {
        my $t = 40_000 * shift;
        $seen = traffic(["crash node=2 at=${t}us"], count => 20, period => $t / 8);
        my ($death) = $seen->{trace} =~ /^(\S+) n2 t0 crash/m or return 0;
        cmp_ok($death, @mode ? '==' : '>=', $t / 1e6, 'when it is due');
        cmp_ok(max(0, @{ $seen->{active}{2} // [] }), '<=', $death * 1e6 + 1, 'and does no more');
        return $seen->{done} eq '01' && $seen->{order}{20};
    };
}

# The beginning and the end of the longest time in which a node did nothing.
sub longest_rest {
    my @t = sort { $a <=> $b } 0, @_;
    my ($k) = sort { $t[$b] - $t[ $b - 1 ] <=> $t[$a] - $t[ $a - 1 ] } 1 .. $#t;
    return @t[ $k - 1, $k ];
}

sub test_hang {
    conclusive 'it rests for that time, and the others do not' => sub {
        my $t    = 40_000 * shift;
        my $seen = traffic([ sprintf 'hang node=2 at=%dus for=%dus', $t, 2 * $t ], count => 20, period => $t / 8);
        is_deeply($seen->{order}, { map { $_ => [ 0 .. 19 ] } @all_links }, 'nothing is lost');
        my ($from, $to) = longest_rest(@{ $seen->{active}{2} });
        is($to, 3 * $t, 'it goes on when it is due') if @mode;
        return $from > 0 && $from < 1.5 * $t && $to >= 3 * $t
          && grep { $_ > 1.5 * $t && $_ < 3 * $t } @{ $seen->{active}{0} };
    };
    my $seen = traffic(['hang node=2 after=4 for=50ms']);
    my ($fourth) = grep { $_->{place} eq '21' && $_->{arrivals} == $seen->{arrivals}{'21 1'} } @{ $seen->{messages} };
    cmp_ok($fourth->{after} - $fourth->{before}, '>=', 50_000, 'it stops in its fourth message');
    is($seen->{done}, '012', 'and goes on');

    $seen = traffic([ 'hang node=2 for=30ms', 'hang node=2 at=10ms for=50ms' ]);
    cmp_ok(min(@{ $seen->{active}{2} }), '>=', 60_000, 'overlapping hangs end with the last');
}

sub test_hang_for_ever {
    my $run = epxrun('-n', 2, @mode, '--fault', 'hang node=1 after=3', program('specimen'), 'three-of-ten');
    succeeded($run, 'the run does not wait for a node hung in mid-run');
    is($run->{out}, "0 1 2 silence\n", 'whose link is silent, not broken');
    $run = epxrun('-n', 2, @mode, '--fault', 'hang node=1', program('specimen'), 'greet');
    is_deeply([ @$run{qw(status out err)} ], [ 0, "0\n", '' ], 'nor for one hung from the start');
}

sub test_excuses {
    for ([ 'crash node=1 at=1h', 1 ], [ 'drop from=1', 1 ], [ 'garble from=2 to=1', 1, 2 ],
        [ 'partition nodes=0,1', 0, 1 ], [ 'flip node=2', 2 ], ['drop p=0.5'])
    {
        my ($fault, @named) = @$_;
        my $run = epxrun('-n', 3, @mode, '--fault', $fault, program('specimen'), 'node-1-fails');
        my @verdict = grep({ $_ == 1 } @named) ? (0, '') : (1, "epxrun: node 1 returned 3\n");
        is_deeply([ @$run{qw(status err)} ], \@verdict, "$fault: node 1 fails, status $verdict[0]");
        is($run->{out}, join('', map {"faulty $_\n"} @named), 'EPX_Faulty knows who is named');
    }
}

for my $options ([qw(--seed 1)], []) {
    local @mode = @$options;
    my $how = @mode ? 'seeded' : 'real time';
    subtest "$how: no fault" => \&test_no_fault;
    subtest "$how: from, to, nodes and point" => \&test_routes;
    subtest "$how: p" => \&test_chances;
    subtest "$how: at and for" => \&test_windows;
    subtest "$how: delay" => \&test_delay;
    subtest "$how: crash" => \&test_crash;
    subtest "$how: hang" => \&test_hang;
    subtest "$how: hang for ever" => \&test_hang_for_ever;
    subtest "$how: a named node's status is excused" => \&test_excuses;
}

done_testing;
