//! The roles and permissions of a GraphQL API.

use super::{Source, Transform};
use crate::sources::cloudformation::build::{
    Grants, at, attribute, call, entries, given, items, joined, reference, text_of, trusting,
};
use crate::sources::holders::value::Value;

const APPSYNC: [&str; 1] = ["appsync.amazonaws.com"];

fn connector(source: Value, (kind, arn): (&str, Value), permissions: Value) -> Value {
    Value::object([
        ("Source", source),
        ("Destination", Value::object([("Type", kind.into()), ("Arn", arn)])),
        ("Permissions", permissions),
    ])
}

fn table_arn(source: &Value) -> Value {
    let region = given(source, "Region").unwrap_or_else(|| reference("AWS::Region"));
    let start = call("Fn::Sub", "arn:${AWS::Partition}:dynamodb:".into());
    given(source, "TableArn").unwrap_or_else(|| {
        joined([start, region, call("Fn::Sub", ":${AWS::AccountId}:table/".into()), at(source, "TableName")])
    })
}

impl Transform<'_> {
    pub(super) fn add_graphql_api(&mut self, api: &Source) -> Vec<(&'static str, Value)> {
        let logs = text_of(&api.at("Logging")).as_deref() != Some("false")
            && api.get("Logging.CloudWatchLogsRoleArn").is_none();
        if logs {
            let mut grants = Grants::default();
            grants.attach("AWSAppSyncPushToCloudWatchLogs", &api.body);
            self.made.add(
                &format!("{}CloudWatchRole", api.id),
                "AWS::IAM::Role",
                &api.body,
                grants.into_properties(trusting(&APPSYNC)),
            );
        }
        let as_source = Value::object([
            ("Type", "AWS::AppSync::GraphQLApi".into()),
            ("Arn", reference(&api.id)),
            ("ResourceId", attribute(&api.id, "ApiId")),
        ]);
        let ways_in = items(&api.at("Auth.Additional")).into_iter().chain([api.at("Auth")]);
        for function in ways_in.filter_map(|auth| given(&auth, "LambdaAuthorizer.AuthorizerUri")) {
            let origin = api.caused_by(&function);
            self.connect(
                &api.id,
                &origin,
                &connector(as_source.clone(), ("AWS::Lambda::Function", function), "Write".into()),
            );
        }
        for (name, source) in entries(&api.at("DataSources.DynamoDb")) {
            let permissions = given(&source, "Permissions").unwrap_or_else(|| Value::list_of(["Read", "Write"]));
            self.add_data_source(
                api,
                &format!("{name}DynamoDB"),
                &source,
                ("AWS::DynamoDB::Table", table_arn(&source)),
                permissions,
            );
        }
        for (name, source) in entries(&api.at("DataSources.Lambda")) {
            self.add_data_source(
                api,
                &format!("{name}Lambda"),
                &source,
                ("AWS::Lambda::Function", at(&source, "FunctionArn")),
                "Write".into(),
            );
        }
        Vec::new()
    }

    fn add_data_source(
        &mut self,
        api: &Source,
        name: &str,
        source: &Value,
        destination: (&str, Value),
        permissions: Value,
    ) {
        if given(source, "ServiceRoleArn").is_none() {
            let (id, origin) = (format!("{}{name}DataSource", api.id), api.caused_by(source));
            self.made.add(
                &format!("{id}Role"),
                "AWS::IAM::Role",
                &origin,
                Grants::default().into_properties(trusting(&APPSYNC)),
            );
            let own = Value::object([
                ("Type", "AWS::AppSync::DataSource".into()),
                ("RoleName", reference(&format!("{id}Role"))),
            ]);
            self.connect(&id, &origin, &connector(own, destination, permissions.via(&source.trail)));
        }
    }
}
