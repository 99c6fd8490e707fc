# Lab 7.  The loyal nodes must decide alike, and between their own readings.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/..";
use Lab;
use List::Util qw(max min uniq);

my $ROUNDS = 30;

sub judge {
    my ($out) = @_;
    my @all = rows($out, qr/round (\d+), node (\d+): read (\d+), decided (\S+)/, qw(round node read decided));
    for my $round (1 .. $ROUNDS) {
        my @loyal = sort { $a->{node} <=> $b->{node} } grep { $_->{round} == $round } @all;
        return "round $round: a loyal node did not decide" if @loyal != 3;
        my @read    = map { $_->{read} } @loyal;
        my @decided = map { $_->{decided} } @loyal;
        return "round $round: the loyal nodes differ; they decided @decided" if uniq(@decided) > 1;
        return "round $round: the decision $decided[0] is outside the loyal readings @read"
          if $decided[0] < min(@read) || $decided[0] > max(@read);
    }
    return;
}

trial "the loyal agree when node $_ lies", options => sub { (-n => 4) }, arguments => [$_], judge => \&judge
  for 0 .. 3;
verdict;
