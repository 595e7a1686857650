tools_ketama_ketama_SOURCES += %D%/http.h %D%/listeners.h %D%/log.h %D%/systemd.h
