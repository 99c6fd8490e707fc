# Our headers stand in front of the system's.  A file that asks for none of
# them sees none of our names, and one that asks gets them in any order.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;
use File::Temp qw(tempdir);

my $work = tempdir(CLEANUP => 1);

my @posix = map {"$_.h"} qw(
  aio arpa/inet assert complex cpio ctype dirent dlfcn errno fcntl fenv float fmtmsg fnmatch ftw glob grp
  iconv inttypes iso646 langinfo libgen limits locale math monetary mqueue net/if netdb netinet/in
  netinet/tcp nl_types poll pthread pwd regex sched search semaphore setjmp signal spawn stdalign stdarg
  stdatomic stdbool stddef stdint stdio stdlib stdnoreturn string strings sys/ipc sys/mman sys/msg
  sys/resource sys/shm sys/socket sys/stat sys/statvfs sys/times sys/types sys/uio sys/un sys/utsname
  sys/wait syslog tar termios tgmath threads time uchar ulimit unistd utime utmpx wchar wctype wordexp
  sys/param sys/procfs sys/timex ucontext utmp
);

sub includes { join '', map {"#include <$_>\n"} @_ }

sub compiles {
    my ($compiler, $title, $text) = @_;
    my $source = spew("$work/source", $text);
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    succeeded(run(@$compiler, '-I' . build() . '/include', qw(-D_GNU_SOURCE -Wall -Werror -fsyntax-only), $source), $title);
}

my $unseen = <<'END';
#if defined EPX_H || defined EPX_UNASKED
#error our macros are seen
#endif
double Select, Thread_t;
END
my $seen = "Thread_t *thread; LinkCB_t *end;\n";
spew("$work/own.h", includes('sys/time.h'));

sub try_c {
    my @cc = (@_, qw(-x c));
    my @safe = grep { $_ ne 'stdnoreturn.h' } @posix;    # its macro upsets later headers
    compiles(\@cc, 'no standard header shows our names', includes(@safe, 'stdnoreturn.h') . $unseen . "double byte;\n");
    compiles(\@cc, 'nor in the opposite order', includes(reverse @safe) . $unseen);
    compiles(\@cc, "<sys/$_.h> does, after them all", includes(@safe, "sys/$_.h") . $seen) for qw(select time sem);
    compiles(\@cc, 'and before them', includes('sys/select.h') . $seen . includes('stdlib.h'));
    compiles(\@cc, "and from the program's own header", includes('stdlib.h') . qq(#include "own.h"\n) . $seen);
}

sub try_cxx {
    my @cxx = (@_, qw(-x c++ -std=c++20));
    my $standard = includes(qw(cstddef cstdlib iostream semaphore));
    compiles(\@cxx, 'std::byte is not ambiguous', $standard . $unseen . "using namespace std;\nbyte b{1};\n");
    compiles(\@cxx, '<sys/time.h> still gives our names', includes(qw(semaphore sys/time.h)) . $seen);
}

my %trials = (
    (map { $_ => \&try_c } qw(gcc clang musl-gcc aarch64-linux-gnu-gcc)),
    (map { $_ => \&try_cxx } qw(g++ clang++)),
);
for my $compiler (sort keys %trials) {
    subtest $compiler => sub {
        plan skip_all => "needs $compiler" if run($compiler, '--version')->{status};
        $trials{$compiler}->($compiler);
    };
}

subtest "every header of the C library" => sub {
    my $package = run(qw(dpkg-query -L libc6-dev));
    plan skip_all => "needs Debian's list of them" if $package->{status};
    my @headers = grep { !m{^(?:bits|gnu|finclude)/|^sys/(?:select|time|sem)\.h} }
      $package->{out} =~ m{^/usr/include/(?:[^/\n]+-linux-[^/\n]+/)?(.*\.h)$}mg;
    cmp_ok(scalar @headers, '>', 100, 'is tried alone');
    my @sources = map { spew("$work/" . tr{/}{-}r . '.c', includes($_)) } @headers;
    my $rules   = run(qw(gcc -D_GNU_SOURCE -M -MG), '-I' . build() . '/include', @sources)->{out} =~ s/\\\n//gr;
    like($rules, qr{^stdlib\.h\.o:.*\Q${\build()}\E/include/sys/select\.h}m, 'with ours in front');
    is(join(' ', $rules =~ m{^(\S+)\.o:.*/epx\.h}mg), '', 'and none brings in our names');
};

subtest 'what is not simulated' => sub {
    my ($table) = slurp('epxsim.w') =~ /^Missing &(.*?)^\\endtable/ms;
    my ($limits) = slurp('tex/man/epxrun.1') =~ /^\.SH LIMITS\n(.*?)^\.SH/ms;
    for my $missing (qw(topologies SendNode mailboxes priorities Fortran)) {
        like($table,  qr/$missing/i, "the manual lists $missing");
        like($limits, qr/$missing/i, 'and so does the man page');
    }
};

done_testing;
