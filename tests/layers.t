# Within each part of the product, calls between files go only downward: no
# file needs, however indirectly, a file that needs it.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;
use File::Basename qw(basename);
use File::Temp qw(tempdir);
use List::Util qw(uniq);

# A part is the prefixes of its files, joined by plus signs.
my @parts = qw(vf epx+shared+zmq epxrun+shared+zmq vfvote);
if (slurp(build() . '/flags') !~ /-lzmq/) { s/\bzmq\b/nozmq/ for @parts }

# For each object, the objects that define what it uses, with one such name.
sub needs {
    my (%home, %uses, %needs);
    for (split /\n/, run(qw(nm -A -g), @_)->{out}) {
        my ($file, $kind, $name) = /^(.*?):\S*\s+(\w) (\S+)$/ or next;
        if ($kind =~ /[Uw]/) { push @{ $uses{ basename $file } }, $name }
        else                 { $home{$name} = basename $file }
    }
    for my $file (keys %uses) {
        $needs{$file}{ $home{$_} } = $_ for grep { $home{$_} } @{ $uses{$file} };
    }
    return \%needs;
}

# Each circle that a depth-first search closes, as "a -(name)-> b -(name)-> a".
sub circles {
    my ($needs, $done, @path) = @_;
    my $file = $path[-1];
    if (my ($start) = grep { $path[$_] eq $file } 0 .. $#path - 1) {
        return join('', map {"$path[$_] -($needs->{$path[$_]}{$path[$_ + 1]})-> "} $start .. $#path - 1) . $file;
    }
    return if $done->{$file}++;
    return map { circles($needs, $done, @path, $_) } sort keys %{ $needs->{$file} // {} };
}

sub all_circles {
    my ($needs, %done) = @_;
    return [ map { circles($needs, \%done, $_) } sort keys %$needs ];
}

subtest 'a made-up example' => sub {
    my $work  = tempdir(CLEANUP => 1);
    my %calls = (a => 'b', b => 'c', c => 'a', d => 'a');
    for my $name (sort keys %calls) {
        spew("$work/$name.c", "int $calls{$name}(void);\nint $name(void) { return $calls{$name}(); }\n");
        succeeded(run(split(' ', $ENV{CC} // 'cc'), '-c', "$work/$name.c", '-o', "$work/$name.o"), "$name.c compiles");
    }
    is_deeply(all_circles(needs(glob "$work/*.o")), ['a.o -(b)-> b.o -(c)-> c.o -(a)-> a.o'], 'a circle of three is found');
    is_deeply(all_circles(needs(glob "$work/[abd].o")), [], 'and without one of them, none');
};

# The webs say which objects there are, since a build may hold stale ones.
sub objects {
    my ($prefix) = @_;
    my @names = map { slurp($_) =~ /@\((\Q$prefix\E(?:-[\w-]+)?)\.c@>=/g } glob '*.w';
    push @names, $prefix if -e "$prefix.w";    # the unnamed output of a web
    return map { build() . "/obj/$_.o" } uniq @names;
}

for my $part (@parts) {
    my @objects = map { objects($_) } split /\+/, $part;
    is(join(' ', grep { !-e } @objects), '', "$part has all its objects");
    my $needs = needs(@objects);
    cmp_ok(scalar keys %$needs, '>=', 2, "$part has files that call others");
    is(join("\n", @{ all_circles($needs) }), '', "$part has no circles");
}

done_testing;
