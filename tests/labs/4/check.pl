# Lab 4.  The truth is what node 2 had; only node 0 computes wrongly.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/..";
use Lab;

$Lab::PERIOD = 500;
my ($ROUNDS, $LONGEST_WAIT) = (10, 200);

# Gives each line of the nodes named, with the truth, to a test.
sub judge {
    my ($out, $nodes, $test) = @_;
    my %line = map { ("$_->{round} $_->{node}" => $_) }
      rows($out, qr/round (\d+), node (\d+): had (\d+), waited (\d+) ms, absent (\S+), (.*)/,
        qw(round node had waited absent action));
    for my $round (1 .. $ROUNDS) {
        $line{"$round $_"} or return "round $round: node $_ did not finish" for @$nodes;
        for my $node (@$nodes) {
            my $complaint = $test->($line{"$round $node"}, $line{"$round 2"}{had});
            return "round $round: node $node $complaint" if $complaint;
        }
    }
    return;
}

sub must_set {
    my ($line, $truth) = @_;
    return $line->{action} ne "sets $truth" && "$line->{action}, but should set $truth";
}

sub patient {
    my ($line) = @_;
    return $line->{absent} ne 'none' ? "gave up on $line->{absent}, but no node had failed" : must_set(@_);
}

sub prompt {
    my ($line) = @_;
    return $line->{waited} > $LONGEST_WAIT ? "waited $line->{waited} ms; the limit is $LONGEST_WAIT" : must_set(@_);
}

# Nodes 0 and 1 are cut off in rounds 3 to 6.  Round 7 is allowed for the reunion.
sub safe {
    my ($line) = @_;
    my $holds = $line->{action} eq 'holds';
    return !$holds && "$line->{action} while cut off from the majority"
      if $line->{node} < 2 && $line->{round} >= 3 && $line->{round} <= 6;
    return $line->{round} == 7 && $holds ? '' : must_set(@_);
}

sub with {
    my ($fault) = @_;
    return (options => sub { (-n => 5, '--fault', $fault) });
}

trial 'a slow node is waited for', with('delay from=3 by=60ms'),
  judge => sub { judge($_[0], [ 0 .. 4 ], \&patient) };
trial 'a hung node is not waited for too long', with('hang node=3 at=1400ms'),
  judge => sub { judge($_[0], [ 0, 1, 2, 4 ], \&prompt) };
trial 'only the majority acts in a partition', with('partition nodes=0,1 at=1400ms for=2s'),
  judge => sub { judge($_[0], [ 0 .. 4 ], \&safe) };
verdict;
