EXTRA_DIST += %D%/ketama-proxy.service.in %D%/ketama-proxy.socket

if SYSTEMD_UNITS
systemdsystemunit_DATA = %D%/ketama-proxy.socket

# Written as it is installed, since `make install prefix=...` can still change where the tool goes.
install-data-local:
	$(MKDIR_P) '$(DESTDIR)$(systemdsystemunitdir)'
	sed 's|[@]bindir@|$(bindir)|' $(srcdir)/%D%/ketama-proxy.service.in \
		> '$(DESTDIR)$(systemdsystemunitdir)/ketama-proxy.service'
	chmod 644 '$(DESTDIR)$(systemdsystemunitdir)/ketama-proxy.service'

uninstall-local:
	rm -f '$(DESTDIR)$(systemdsystemunitdir)/ketama-proxy.service'
endif
