.PHONY: test-film check-film bench-film

SLOW_TARGETS += test-film
test-film: test-packages ## Films: their colours against ffmpeg's, faulty decoders, and in guests
	@scripts/need-packages mk/extra/film.packages
	$(RUN_TESTS) --lib -- --ignored tests::against_ffmpeg::
	$(call slow_tests,film faulty_films)

check-film: test-packages ## A thousand 4K films in a guest with 128 MB for the slide show
	@scripts/need-packages mk/extra/film.packages
	$(RUN_TESTS) --test film -- --ignored --nocapture soak::

bench-film: build ## A film and a still slide, against mpv's DRM output
	@scripts/need-packages mk/*.packages mk/extra/film.packages
	$(RUN_TESTS) --test film -- --ignored --nocapture bench_
