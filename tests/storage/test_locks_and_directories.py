"""The cache's lock and the staging directories' locks, and the per-user directories of each platform."""

import subprocess
import sys
import threading
from pathlib import Path

import platformdirs.macos
import platformdirs.unix
import platformdirs.windows
import pytest

from shakefield.cancellation import Cancelled, enable_cancellation
from shakefield.storage.cache import DownloadCache
from shakefield.storage.journal import recover_killed_runs
from shakefield.storage.output_registry import Registration, register_outputs
from shakefield.storage.staging import StagingDirectory

PLATFORM_CLASSES = {
    "linux": platformdirs.unix.Unix,
    "darwin": platformdirs.macos.MacOS,
    "win32": platformdirs.windows.Windows,
}


@pytest.fixture
def set_platform(monkeypatch, tmp_path):
    """Return a function that simulates a platform, with `tmp_path` as the home directory."""
    windows_directories = {"CSIDL_LOCAL_APPDATA": "AppData/Local", "CSIDL_APPDATA": "AppData/Roaming"}
    monkeypatch.setattr(platformdirs.windows, "get_win_folder", lambda name: tmp_path / windows_directories[name])
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("SHAKEFIELD_CACHE", "XDG_CACHE_HOME", "XDG_STATE_HOME"):
        monkeypatch.delenv(name, raising=False)

    def set_platform(platform):
        monkeypatch.setattr(platformdirs, "PlatformDirs", PLATFORM_CLASSES[platform])
        monkeypatch.setattr(sys, "platform", platform)

    return set_platform


@pytest.mark.parametrize(
    ("platform", "expected"), [("linux", ".cache"), ("darwin", "Library/Caches"), ("win32", "AppData/Local")]
)
def test_default_cache_directory(set_platform, tmp_path, platform, expected):
    set_platform(platform)
    assert DownloadCache.from_environment().directory == tmp_path / expected / "shakefield"


@pytest.mark.parametrize(
    ("platform", "expected"), [("linux", "xdg"), ("darwin", "Library/Caches"), ("win32", "AppData/Local")]
)
def test_xdg_cache_home_applies_only_on_linux(set_platform, monkeypatch, tmp_path, platform, expected):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "xdg"))
    set_platform(platform)
    assert DownloadCache.from_environment().directory == tmp_path / expected / "shakefield"


@pytest.mark.parametrize(
    ("platform", "expected"),
    [("linux", ".local/state"), ("darwin", "Library/Application Support"), ("win32", "AppData/Roaming")],
)
def test_default_state_directory(set_platform, tmp_path, platform, expected):
    set_platform(platform)
    register_outputs([Registration(Path("output.csv"), None, "", "1")])
    assert (tmp_path / expected / "shakefield" / "outputs.sqlite").is_file()


def test_wait_for_cache_lock_can_be_cancelled():
    messages = []
    namespace = DownloadCache("cache", messages.append).get_namespace("source")
    with subprocess.Popen(
        [sys.executable, "-c", "import filelock\nwith filelock.FileLock('cache/source/lock'): input('locked\\n')"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as holder:
        holder.stdout.readline()
        with enable_cancellation(lambda: bool(messages)), pytest.raises(Cancelled), namespace.lock_for_writing():
            pass
        holder.kill()
    with namespace.lock_for_writing():
        assert len(messages) == 1


def test_staging_lock_can_be_released_by_another_thread():
    staging = StagingDirectory.create_beside(Path("output.csv"))
    recover_killed_runs(Path.cwd())
    assert staging.directory.exists()
    thread = threading.Thread(target=staging.close)
    thread.start()
    thread.join()
    recover_killed_runs(Path.cwd())
    assert not staging.directory.exists()
