# Each misuse of a farm gives its error code, and leaves the farm usable.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;

scenario('misuse', 'null-farm',   1);
scenario('misuse', 'seventeenth', 17);
scenario('misuse', $_, 3) for qw(
  null-pointers opening describing out-of-order second-input input-sizes
  settings lists
);

# Under a seed, the ten seconds that VF_get waits take no time.
scenario('misuse', 'nothing-to-get', 1, options => [qw(--seed 1)]);

my $run = scenario('misuse', 'error-texts', 1);
my ($text) = $run->{out} =~ /text: (.+)/;
like($run->{err}, qr/^from VF_perror:\n.*VF_add.*\Q$text\E/m,
    'VF_perror names the function that failed, and the error');

done_testing;
