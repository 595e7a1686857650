EXTRA_DIST += %D%/ketama-agent.service.in %D%/ketama-proxy.service.in %D%/ketama-proxy.socket

if SYSTEMD_UNITS
systemdsystemunit_DATA = %D%/ketama-proxy.socket
SERVICES = ketama-agent.service ketama-proxy.service

# Written as they are installed, since `make install prefix=...` can still change where the tool goes.
install-data-local:
	$(MKDIR_P) '$(DESTDIR)$(systemdsystemunitdir)'
	for unit in $(SERVICES); do \
		sed 's|[@]bindir@|$(bindir)|' $(srcdir)/%D%/$$unit.in \
			> '$(DESTDIR)$(systemdsystemunitdir)'/$$unit && \
		chmod 644 '$(DESTDIR)$(systemdsystemunitdir)'/$$unit || exit; \
	done

uninstall-local:
	for unit in $(SERVICES); do rm -f '$(DESTDIR)$(systemdsystemunitdir)'/$$unit; done
endif
