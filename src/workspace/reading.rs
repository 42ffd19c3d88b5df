//! Asks every source in turn, and joins their answers.

use crate::common::{Result, Sides, Source};
use crate::config::{self, Config};
use crate::revision::Snapshot;
use crate::sources::{self, Both, Brief, Broken, Contents, Files, Paths, PolicySource};

pub fn read_config(snapshot: &Snapshot<'_>) -> Result<Config> {
    let mut names = [config::FILE_NAME, config::OTHER_FILE_NAME].into_iter();
    match names.find_map(|path| Some((path, snapshot.get(path)?))) {
        Some((path, content)) => Config::read(Source::new(path, snapshot.read(path, content)?.text)),
        None => Ok(Config::default()),
    }
}

/// The units of each source.
pub struct Units(Vec<Paths>);

impl Units {
    pub fn none() -> Self {
        Self(vec![Paths::new(); sources::ALL.len()])
    }

    /// Those that these files are part of in one revision.
    pub fn of(files: &Files<'_>, paths: &Paths) -> Result<Self> {
        let units =
            |source: &&dyn PolicySource| if paths.is_empty() { Ok(Paths::new()) } else { source.units(files, paths) };
        sources::ALL.iter().map(units).collect::<Result<_>>().map(Self)
    }

    pub fn join(&mut self, others: Self) {
        self.0.iter_mut().zip(others.0).for_each(|(own, more)| own.extend(more));
    }

    /// Makes the unit of a file that is renamed go by both names.
    pub fn follow(&mut self, old: &str, new: &std::sync::Arc<str>) {
        self.0.iter_mut().filter(|units| units.contains(old)).for_each(|units| _ = units.insert(new.clone()));
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Paths::is_empty)
    }

    pub fn hold(&self, path: &str) -> bool {
        self.0.iter().any(|units| units.contains(path))
    }

    /// What they hold in one revision.
    pub fn read(&self, files: &Files<'_>, brief: &Brief<'_>) -> Result<Contents> {
        self.read_after(Contents::default(), files, brief)
    }

    /// What the sources that read two revisions at once give, and the units of the others.
    pub fn read_both(&self, both: &Both<'_>) -> Result<(Sides<Contents>, Self)> {
        let (mut all, mut rest) = (Sides::of(|_| Contents::default()), Vec::new());
        for (source, units) in sources::ALL.iter().zip(&self.0) {
            let read = source.read_both(both, units).transpose()?;
            rest.push(if read.is_some() { Paths::new() } else { units.clone() });
            if let Some(Sides { base, head }) = read {
                all.base.extend(base);
                all.head.extend(head);
            }
        }
        Ok((all, Self(rest)))
    }

    /// What they hold in one revision, added to what has been read of it.
    pub fn read_after(&self, mut all: Contents, files: &Files<'_>, brief: &Brief<'_>) -> Result<Contents> {
        for (source, units) in sources::ALL.iter().zip(&self.0) {
            all.extend(source.read(files, units, &Brief { taken: &all.taken(), ..*brief })?);
        }
        Ok(settled(all, files, brief))
    }
}

/// Adds what only shows once every source has answered.
fn settled(mut contents: Contents, files: &Files<'_>, brief: &Brief<'_>) -> Contents {
    contents.broken.retain(|broken| !contents.hidden.contains(&broken.path));
    for listed in brief.listed.iter().filter(|listed| brief.owns(listed)) {
        let Some((file, _)) = &listed.single else { continue };
        let is_broken = contents.broken.iter().any(|broken| *broken.path == **file);
        if !is_broken && !contents.files.contains(&**file) && !contents.hidden.contains(&**file) {
            let candidates = files.paths().filter(|path| sources::may_read(path));
            let problem = brief.config.lacks_policy(listed).suggesting(file, candidates);
            contents.broken.push(Broken::new(&brief.config.path().into(), problem));
        }
    }
    for path in contents.files.clone() {
        if let Some(encoding) = files.guessed_encoding(&path) {
            contents.warn(&path, format!("{path}: not UTF-8, so it was read as {encoding}"));
        }
    }
    contents.entries.sort_by(|a, b| a.path.cmp(&b.path));
    contents.broken.sort_by(|a, b| a.path.cmp(&b.path));
    contents
}
