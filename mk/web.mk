CHECKS += lint-web test-web
.PHONY: lint-web test-web screenshots

# The folder is named for its lock file, so a new one installs afresh.
WEB_TOOLS := $(TAKT_CACHE)/web-tools-$(firstword $(shell cksum test/web/lint/package-lock.json))

lint-web: $(WEB_TOOLS)/installed $(LINT) ## Run ESLint and tsc on the web page, and lint its tests
	cp test/web/lint/eslint.config.js '$(WEB_TOOLS)'
	'$(WEB_TOOLS)/node_modules/.bin/eslint' --config '$(WEB_TOOLS)/eslint.config.js' --max-warnings 0 internal/services/web/page
	'$(WEB_TOOLS)/node_modules/.bin/tsc' --project test/web/lint
	cd test/web && '$(LINT)' run --allow-serial-runners ./...

test-web: ## Test the web page in Chromium
	go test -C test/web -tags system -count 1 ./...

screenshots: ## Photograph every view of the web page into dist/screenshots
	go test -C test/web -tags system -count 1 -run TestEveryViewFits -screenshots '$(CURDIR)/dist/screenshots'

$(WEB_TOOLS)/installed:
	mkdir -p '$(@D)'
	cp test/web/lint/package.json test/web/lint/package-lock.json '$(@D)'
	cd '$(@D)' && npm ci --ignore-scripts --no-audit --no-fund
	touch '$@'
