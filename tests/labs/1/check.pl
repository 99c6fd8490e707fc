# Lab 1.  The truth is what a node with no fault read.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/..";
use Lab;

my $ROUNDS = 12;

sub victim     { $_[0] % 3 }
sub last_alive { 2 + $_[0] % 8 }

# The victim takes part in rounds 1 to $last.
sub judge {
    my ($out, $victim, $last) = @_;
    my %line = map { ("$_->{round} $_->{node}" => $_) }
      rows($out, qr/round (\d+), node (\d+): read (\S+), delivered (\S+), blamed (\S+)/,
        qw(round node read delivered blamed));
    for my $round (1 .. $ROUNDS) {
        my @nodes = grep { $_ != $victim || $round <= $last } 0 .. 2;
        $line{"$round $_"} or return "round $round: node $_ delivered nothing" for @nodes;
        my $truth   = $line{ "$round " . ($victim + 1) % 3 }{read};
        my $culprit = $round > $last || $line{"$round $victim"}{read} != $truth ? $victim : 'none';
        for (map { $line{"$round $_"} } @nodes) {
            return "round $round: node $_->{node} delivered $_->{delivered}, but the truth was $truth"
              if $_->{delivered} != $truth;
        }
        for (map { $line{"$round $_"} } @nodes) {
            return "round $round: node $_->{node} blamed $_->{blamed}, and should have blamed $culprit"
              if $_->{blamed} ne $culprit;
        }
    }
    return;
}

trial 'a wrong reading is masked, and its node named',
  options => sub { (-n => 3, '--fault', 'flip node=' . victim(@_) . ' point=sensor p=0.5') },
  judge   => sub { judge($_[0], victim($_[1]), $ROUNDS) };
trial 'a crash is masked, and its node named',
  options => sub { (-n => 3, '--fault', sprintf 'crash node=%d at=%d5ms', victim(@_), last_alive(@_)) },
  judge   => sub { judge($_[0], victim($_[1]), last_alive($_[1])) };
verdict;
