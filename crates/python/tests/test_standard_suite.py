"""The installed Python's own tests of `bz2`, with this package in its place."""

from support import run_python


def test_every_test_of_the_standard_module_passes():
    count = run_python("""
        import sys, unittest, quickbz2
        sys.modules["bz2"] = quickbz2
        from test import test_bz2
        assert test_bz2.bz2 is quickbz2 and test_bz2.BZ2File is quickbz2.BZ2File
        result = unittest.main(test_bz2, exit=False).result
        print(result.testsRun - len(result.skipped))
        sys.exit(not result.wasSuccessful())
    """)
    assert int(count) > 80
