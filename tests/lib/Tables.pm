# What the tests of vfvote's tables share.
package Tables;

use strict;
use warnings;
use Exporter qw(import);
use File::Temp qw(tempdir);
use Harness;
use Test::More;

our @EXPORT = qw($work $vfvote $table $HEAD lines save vote gives refused);

our $work   = tempdir(CLEANUP => 1);
our $vfvote = build() . '/bin/vfvote';
our $table  = "$work/table.csv";
our $HEAD   = 'vote,dissented,spoiled,absent';

sub lines { join '', map {"$_\n"} @_ }

sub save { spew($table, join '', @_) }

sub vote {
    my ($bytes, @options) = @_;
    save($bytes);
    return run($vfvote, @options, $table);
}

# gives(NAME, BYTES, OUTPUT, OPTION...) returns the summary.
sub gives {
    my ($name, $bytes, $expected, @options) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    my $run = vote($bytes, @options);
    is("$run->{out}status $run->{status}", "${expected}status 0", $name)
      or diag($run->{err});
    return $run->{err};
}

# refused(NAME, RUN, PATTERN...): the status is 2, and the message has them all.
sub refused {
    my ($name, $run, @patterns) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    ok($run->{status} == 2 && !grep({ $run->{err} !~ $_ } @patterns), $name)
      or diag("status $run->{status}\n", substr($run->{out}, 0, 300), $run->{err});
}

1;
