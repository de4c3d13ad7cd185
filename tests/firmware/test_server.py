from tests.firmware.scripts import run_script


def test_the_server_survives_fuzzing_in_a_small_heap(tmp_path):
    answers, growth = map(int, run_script("fuzz_server.py", tmp_path, 20_000, heap="100k").split())
    assert answers > 9000
    assert growth < 1024
