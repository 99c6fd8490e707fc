# The library built with -DSTATIC: no heap, its own limits, and a table of farms.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;

my $base = build();

# Builds a static variant, and makes it the build that is tested from now on.
# It is not optimised, which is quicker and can hide no call from nm.
sub use_variant {
    my ($name, %limits) = @_;
    my $options = join ' ', '-DSTATIC', map {"-DVF_STATIC_MAX_$_=$limits{$_}"} sort keys %limits;
    $ENV{VF_BUILD} = "$base/$name";
    my @targets = (build() . '/bin/epxrun', program('static'));
    succeeded(make('-j2', 'B=' . build(), "BASE=$base", "OPTIONS=$options", 'CFLAGS=-O0', @targets),
        "builds with $options");
}

sub allocators {
    my $run = run('nm', '-u', build() . '/lib/libvf.a');
    like($run->{out}, qr/ U EPX_Post$/m, 'nm lists what libvf needs');
    return join ' ', $run->{out} =~
      / U (\w*(?:alloc|memalign|dup|asprintf|mmap|brk|memstream)\w*|free|getline)$/mg;
}

sub limits_are {
    my ($bytes, $voters) = @_;
    like(scenario('static', 'ballots', 3)->{out}, qr/\] limit $bytes$/m,
        "a ballot may have $bytes bytes");
    like(scenario('static', 'voters', $voters + 1)->{out}, qr/\] limit $voters$/m,
        "a farm may have $voters voters");
}

like(allocators(), qr/alloc/, 'the default build has an allocator, and nm shows it');

use_variant('static');
is(allocators(), '', 'the static build has none');
limits_are(64, 16);
scenario('static', $_, 3) for qw(closed freed full-table);
scenario('static', 'last-entry', 1);

use_variant('static-links', INP_MSG => 9, LINK_NB => 4);
limits_are(9, 4);

# No limit can exceed that of the interface.
use_variant('static-inputs', INP_MSG => 1000, LINK_NB => 32, VOTER_INPUTS => 3);
limits_are(512, 3);

$ENV{VF_BUILD} = $base;
test_variant('static-512', { BASE => $base, OPTIONS => '-DSTATIC -DVF_STATIC_MAX_INP_MSG=512' },
    qw(farm.t misuse.t));

done_testing;
