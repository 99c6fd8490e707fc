# Installing and removing the product.

INCLUDE := $(DESTDIR)$(INCLUDEDIR)
LIB     := $(DESTDIR)$(LIBDIR)
EPX_HEADERS := $(filter-out $(B)/include/vf%,$(HEADERS))
VF_HEADERS  := $(filter $(B)/include/vf%,$(HEADERS))

# $(call pc,NAME,DESCRIPTION,LAST LINES) prints a pkg-config file.  Its run
# path lets a program find the libraries under a PREFIX that ld.so ignores.
comma := ,
pc = printf '%s\n' 'prefix=$(PREFIX)' 'libdir=$(LIBDIR)' 'includedir=$(INCLUDEDIR)' '' \
  'Name: $(1)' 'Description: $(2)' 'Version: $(VERSION)' $(3)
RUNPATH := $(if $(filter /usr,$(PREFIX)),,-Wl$(comma)-rpath$(comma)$${libdir})

.PHONY: install
install: $(LIBRARIES) $(HEADERS) $(TOOLS) ## install under PREFIX (/usr/local), staged in DESTDIR
	install -d '$(DESTDIR)$(BINDIR)' '$(LIB)/pkgconfig' '$(INCLUDE)/epxsim/sys'
	install -m 755 $(TOOLS) '$(DESTDIR)$(BINDIR)'
	install -m 644 $(VF_HEADERS) '$(INCLUDE)'
	install -m 644 $(filter-out $(B)/include/sys/%,$(EPX_HEADERS)) '$(INCLUDE)/epxsim'
	install -m 644 $(filter $(B)/include/sys/%,$(EPX_HEADERS)) '$(INCLUDE)/epxsim/sys'
	@for l in libvf libepxsim; do \
	  install -m 644 $(B)/lib/$$l.a $(B)/lib/$$l.so.$(VERSION) '$(LIB)' && \
	  ln -sf $$l.so.$(VERSION) '$(LIB)'/$$l.so.$(SOVERSION) && \
	  ln -sf $$l.so.$(VERSION) '$(LIB)'/$$l.so || exit; done
	@$(call pc,epxsim,A simulator of the EPX calls,'Cflags: -I$${includedir}/epxsim' \
	  'Libs: -L$${libdir} $(RUNPATH) -lepxsim' 'Libs.private: -pthread') >'$(LIB)/pkgconfig/epxsim.pc'
	@$(call pc,vf,The Voting Farm,'Requires: epxsim' 'Cflags: -I$${includedir}' \
	  'Libs: -L$${libdir} -lvf') >'$(LIB)/pkgconfig/vf.pc'
