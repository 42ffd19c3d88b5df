//! What roles and bindings mean, and how a change to them is told.

use super::*;

fn risks_of(rules: &str, subject: &str) -> Vec<String> {
    let bound = |rules: &str| {
        role("ClusterRole", "reader", rules) + &binding("ClusterRoleBinding", "b", "ClusterRole reader", subject)
    };
    let scratch = compare(&[("rbac.yaml", &bound(&rule("get", "events")))], &[("rbac.yaml", &bound(rules))]);
    let changes = report(&scratch)["policies"][0]["changes"].take();
    let risks = changes.as_array().unwrap().iter().flat_map(|change| change["risks"].as_array().unwrap());
    Vec::from_iter(std::collections::BTreeSet::from_iter(risks.map(|risk| risk.as_str().unwrap().to_owned())))
}

#[test]
fn a_new_verb_is_told_as_who_may_do_what_and_through_which_binding() {
    let old = reader() + &readers();
    rewrite(&old, &old.replace("[get]", "[get, delete]"))
        .exits(1)
        .says("Group dev may now delete pods in any namespace")
        .says("kubectl auth can-i delete pods -A --as jane --as-group dev")
        .says("rule #1 of ClusterRole reader rbac.yaml:6")
        .says("ClusterRoleBinding readers rbac.yaml:10");
}

#[test]
fn splitting_a_rule_and_renaming_a_bound_role_are_proved_to_change_nothing() {
    let old = role("ClusterRole", "reader", &rule("get, list", "pods")) + &readers();
    let split = role("ClusterRole", "reader", &(rule("list", "pods") + &rule("get", "pods"))) + &readers();
    rewrite(&old, &split).exits(0).says("equivalent");
    rewrite(&old, &old.replace("name: reader}", "name: viewer}")).exits(0).says("equivalent");
}

#[test]
fn a_role_binding_gives_a_cluster_role_only_in_its_namespace() {
    let in_team = reader() + &binding("RoleBinding", "b, namespace: team", "ClusterRole reader", &group("dev"));
    rewrite(&(reader() + &readers()), &in_team).exits(0).says("may no longer");
    rewrite(&in_team, &(reader() + &readers())).exits(1).says("Group dev may now get pods");
}

#[test]
fn a_role_that_nothing_binds_is_an_entry_point_of_its_own() {
    let scratch = compare(&[("rbac.yaml", &reader())], &[("rbac.yaml", &reader().replace("pods", "pods, nodes"))]);
    assert_eq!(report(&scratch)["policies"][0]["kind"], "role");
    scratch.diff_folders().exits(1).says("ClusterRole reader").says("may now get nodes");
}

#[test]
fn a_label_that_aggregates_into_view_is_new_access_for_whoever_holds_view_edit_or_admin() {
    let widgets = role("ClusterRole", "w", &rule("get", "widgets"));
    let labelled = widgets.replace("name: w", "name: w, labels: {rbac.authorization.k8s.io/aggregate-to-view: 'true'}");
    rewrite(&widgets, &labelled).exits(1).says("whoever holds admin, edit or view").says("those of release 1.");
}

#[test]
fn a_built_in_role_is_known_and_one_from_elsewhere_is_new_access() {
    let bound =
        |role: &str| binding("RoleBinding", "b, namespace: team", &format!("ClusterRole {role}"), &group("dev"));
    rewrite(&bound("edit"), &bound("view")).exits(0);
    rewrite(&bound("view"), &bound("edit")).exits(1).says("ClusterRole edit allows").says("escalation");
    rewrite(&bound("view"), &bound("other")).exits(1).says("ClusterRole other, which is defined elsewhere");
}

#[test]
fn a_service_account_has_what_its_groups_have() {
    let to_all =
        reader() + &binding("ClusterRoleBinding", "all", "ClusterRole reader", &group("system:serviceaccounts:ci"));
    let own = |namespace| {
        binding(
            "ClusterRoleBinding",
            "own",
            "ClusterRole reader",
            &format!("{{kind: ServiceAccount, name: bot, namespace: {namespace}}}"),
        )
    };
    rewrite(&to_all, &(to_all.clone() + &own("ci"))).exits(0).says("ClusterRoleBinding own is now redundant");
    rewrite(&to_all, &(to_all.clone() + &own("prod"))).exits(1).says("ServiceAccount prod/bot may now get pods");
}

#[test]
fn naming_a_namespace_that_was_left_out_does_not_pass() {
    let old = role("Role", "r", &rule("get", "pods")) + &binding("RoleBinding", "r", "Role r", &group("dev"));
    rewrite(&old, &old.replace("metadata: {name: r}", "metadata: {name: r, namespace: prod}"))
        .exits(1)
        .says("namespace prod");
}

#[test]
fn bindings_of_others_are_one_exception_and_keep_a_shared_rule_from_being_called_redundant() {
    let of_team = |number| {
        binding("ClusterRoleBinding", &format!("b{number}"), "ClusterRole reader", &group(&format!("t{number}")))
    };
    let wide = role("ClusterRole", "wide", &rule("get, list", "pods"));
    let old = reader() + &readers() + &(0..20).map(of_team).collect::<String>();
    let new = old.clone() + &wide + &binding("ClusterRoleBinding", "w", "ClusterRole wide", &group("dev"));
    rewrite(&old, &new)
        .exits(1)
        .says("ClusterRoleBinding readers is now redundant")
        .never_says("rule #1 of ClusterRole reader is");
    let scratch = compare(&[("rbac.yaml", &old)], &[("rbac.yaml", &old.replace("'dev'", "'ops'"))]);
    assert_eq!(report(&scratch)["policies"][0]["changes"][0]["unless"].as_array().unwrap().len(), 2);
}

#[test]
fn each_risk_is_found_and_a_plain_read_has_none() {
    let everything = "- {apiGroups: ['*'], resources: ['*'], verbs: ['*']}\n";
    let on_rbac =
        |verb| format!("- {{apiGroups: [rbac.authorization.k8s.io], resources: [clusterroles], verbs: [{verb}]}}\n");
    assert!(risks_of(&rule("get", "pods"), &group("dev")).is_empty());
    for everyone in ["system:authenticated", "system:unauthenticated", "system:serviceaccounts"] {
        assert_eq!(risks_of(&rule("get", "pods"), &group(everyone)), ["public"]);
    }
    assert!(risks_of(everything, &group("dev")).contains(&"admin".into()));
    for rules in [rule("list", "secrets"), rule("create", "serviceaccounts/token")] {
        assert!(risks_of(&rules, &group("dev")).contains(&"credentials".into()), "{rules}");
    }
    let on_core = [("create", "pods"), ("create", "pods/exec"), ("get", "nodes/proxy"), ("impersonate", "users")];
    for rules in
        on_core.map(|(verb, resource)| rule(verb, resource)).into_iter().chain(["bind", "escalate"].map(on_rbac))
    {
        assert!(risks_of(&rules, &group("dev")).contains(&"escalation".into()), "{rules}");
    }
}

#[test]
fn what_is_read_literally_is_a_mistake() {
    for (rules, words) in [
        (rule("get", "pods/*"), "the resource pods/* is read as it stands"),
        (rule("Get", "nodes"), "the verb Get is not get"),
        (rule("get", "nodes") + "  resourceNames: ['*']\n", "leave resourceNames out to mean all"),
    ] {
        rewrite(&reader(), &(reader() + &rules)).says(words);
    }
}

#[test]
fn a_second_copy_of_a_rule_is_redundant() {
    rewrite(&reader(), &(reader() + &rule("get", "pods")))
        .exits(0)
        .says("rule #2 of ClusterRole reader is now redundant");
}

#[test]
fn every_command_works_on_manifests() {
    let request = r#"{"subject/id": "kim", "subject/groups": ["dev"], "action/id": "get", "resource/group": "", "resource/type": "pods"}"#;
    let scratch =
        Scratch::with(&[("k8s/role.yaml", &reader()), ("k8s/binding.yaml", &readers()), ("request.json", request)]);
    assert_eq!(
        scratch.run(&["eval", "--request", "request.json", "k8s", "--format", "json"]).json()[0]["decision"],
        "permit"
    );
    scratch.run(&["query", "--decision", "permit", "k8s"]).exits(0).says("Group dev");
    scratch.run(&["export", "smt", "k8s"]).exits(0).says("subject/groups");
    scratch.run(&["check"]).exits(0);
    scratch.write(
        "policy-impact.yaml",
        "properties:\n- {name: no-pods, never-permit: 'equal(resource/type, \"pods\")'}\n",
    );
    scratch.run(&["check"]).exits(1).says("no-pods");
}

#[test]
fn an_approval_covers_the_change_in_an_audit_too() {
    let others = binding("ClusterRoleBinding", "admins", "ClusterRole cluster-admin", &group("ops"));
    let repository = Scratch::repository();
    repository.commit("Start", &[("k8s/rbac.yaml", &(reader() + &readers() + &others))]);
    repository.write("k8s/rbac.yaml", reader().replace("pods", "pods, nodes") + &readers() + &others);
    repository.run(&["approve", "--all", "--reason", "On call"]).exits(0);
    repository.commit("Widen", &[]);
    repository.run(&["diff", "HEAD~", "HEAD"]).exits(0);
    repository.run(&["audit", "HEAD~..HEAD", "--format", "text"]).exits(0).says("On call");
}

#[test]
fn the_written_rules_of_an_aggregated_role_grant_nothing_and_an_edit_to_them_is_named() {
    let old = reader() + "aggregationRule: {clusterRoleSelectors: [{matchLabels: {part: 'true'}}]}\n";
    rewrite(&old, &old.replace("pods", "secrets")).exits(0).says("aggregation replaces the rules on line 6");
}
