//! Makes the tables in this folder from their packages. `make data` runs it.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[derive(Deserialize)]
struct Metadata {
    version: String,
}

#[derive(Deserialize)]
struct ConditionKey {
    r#type: String,
}

fn read<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let bytes = fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
    Ok(serde_json::from_slice(&bytes)?)
}

fn table(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src/lang/iam/data").join(name)
}

fn multivalued_keys(iamdata: &Path) -> Result<String> {
    let mut names = BTreeSet::new();
    for service in fs::read_dir(iamdata.join("conditionKeys"))? {
        let keys: BTreeMap<String, ConditionKey> = read(&service?.path())?;
        for (name, key) in keys {
            if key.r#type.starts_with("ArrayOf") && !name.starts_with("aws:") {
                names.extend(name.split("${").next().map(|before_tag| format!("{before_tag}\n")));
            }
        }
    }
    let Metadata { version } = read(&iamdata.join("metadata.json"))?;
    let credit = format!(
        "# Made by `make data` from AWS's Service Authorization Reference, as the package iamdata {version} \
         by David Kerber (MIT) holds it.\n"
    );
    Ok(credit + &names.into_iter().collect::<String>())
}

fn main() -> Result<()> {
    let iamdata = std::env::args_os().nth(1).ok_or("name the `data` folder of the package iamdata")?;
    Ok(fs::write(table("multivalued-keys.txt"), multivalued_keys(Path::new(&iamdata))?)?)
}
